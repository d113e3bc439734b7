package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
)

func newSQL() *cobra.Command {
	var (
		data           datasetFlags
		table, dialect string
		keep           []string
	)
	dialects := strings.Join(sqlgen.Dialects(), "|")
	cmd := &cobra.Command{
		Use:   "sql GUIDELINE.pol --table TABLE",
		Short: "Write a guideline as one SELECT, to run where the records live",
		Long: `Sql prints a query that gives status, rule and recommendation for each row of TABLE, as ope apply
does. A row with a value outside its input's type has the status invalid. Names of tables and
columns are quoted, so in PostgreSQL their case counts.`,
		Example: "  ope sql idsa_uti.pol --table clinic.visits --dialect postgres --keep visit_id",
		Args:    takes(1, 1, "1 argument, a guideline"),
	}
	cmd.Flags().StringVar(&table, "table", "", "read from `TABLE` or SCHEMA.TABLE")
	cmd.Flags().StringVar(&dialect, "dialect", "postgres", "write for `"+dialects+"`")
	cmd.Flags().StringArrayVar(&keep, "keep", nil, "add these `COLUMNS` of the table, such as its key, with commas between")
	data.register(cmd)
	cmd.Flags().Lookup("study").Usage = "take the inputs' columns and the spellings of missing from `FILE`"
	_ = cmd.MarkFlagRequired("table")
	_ = cmd.RegisterFlagCompletionFunc("table", cobra.NoFileCompletions)
	_ = cmd.RegisterFlagCompletionFunc("dialect", cobra.FixedCompletions(sqlgen.Dialects(), cobra.ShellCompDirectiveNoFileComp))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		opt := sqlgen.Options{Dialect: sqlgen.Find(dialect), Table: table}
		if opt.Dialect == nil {
			return usagef("--dialect %s: write one of %s", dialect, dialects)
		}
		for name := range strings.SplitSeq(strings.Join(keep, ","), ",") {
			if name := strings.TrimSpace(name); name != "" {
				opt.Keep = append(opt.Keep, name)
			}
		}
		compiled, p, err := data.params.compile(cmd, args[0])
		if err != nil {
			return err
		}
		study, err := data.loadStudy(cmd, p)
		if err != nil {
			return err
		}
		notices, err := unpreparedInSQL(study, p)
		if err != nil {
			return err
		}
		opt.Needs = func(statement string) {
			notices.Warn("sql_too_deep", "The query has so many layers that %s may refuse it. Before it, and in each session that reads a view of it, run `%s`.",
				notice.Plain(opt.Dialect.Name), notice.Plain(statement))
		}
		opt.Inputs, opt.Missing, opt.MissingIn = study.Inputs, study.Read.Missing, study.Read.Prepare.Missing
		query, err := sqlgen.Query(compiled, opt)
		printNotices(cmd, screen.Arrange(notices, study.Meant))
		if err != nil {
			return err
		}
		return printCode(cmd, query)
	}
	return cmd
}
