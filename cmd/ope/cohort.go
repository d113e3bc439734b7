package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/author/extract"
	"github.com/opekit/opekit/internal/author/extract/query"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

type cohortFlags struct {
	job          extract.Job
	out, dialect string
	sql, force   bool
}

func newCohort() *cobra.Command {
	var f cohortFlags
	cmd := &cobra.Command{
		Use:   "cohort RECIPE.yaml --from SOURCE --out COHORT.csv",
		Short: "Make a cohort from tables of dated events",
		Long: `Cohort turns prescriptions, diagnoses and results into one row for each decision, as a recipe says.
Beside COHORT.csv it writes COHORT.attrition.csv, and the study file COHORT.yaml for ope evaluate.

SOURCE is a folder of CSV or Parquet tables, a SQLite file, postgres://USER@HOST/DATABASE or
sc://HOST:PORT (Spark Connect). The work is one SELECT, which runs there and creates nothing.`,
		Example: `  ope cohort recipe.yaml --from tables/ --out cohort.csv
  ope cohort recipe.yaml --from postgres://me@db.example.org/ehr --schema cdm --out cohort.csv
  ope cohort recipe.yaml --sql --dialect spark`,
		Args: takes(1, 1, "1 argument, a recipe"),
		RunE: f.run,
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveNoFileComp
			}
			return []cobra.Completion{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
		},
	}
	cmd.Flags().StringVar(&f.job.From, "from", "", "read the tables of `SOURCE`")
	cmd.Flags().StringVar(&f.out, "out", "", "write the cohort to `FILE.csv` or FILE.csv.gz")
	cmd.Flags().StringVar(&f.job.Schema, "schema", "", "look for bare table names in `SCHEMA`")
	cmd.Flags().BoolVar(&f.force, "force", false, "replace a study file that differs")
	cmd.Flags().BoolVar(&f.sql, "sql", false, "print the query, and write no file")
	cmd.Flags().StringVar(&f.dialect, "dialect", "", "with --sql, write for `"+strings.Join(sqlgen.Dialects(), "|")+
		"`\n(default: postgres, or the database in --from)")
	_ = cmd.MarkFlagFilename("out", "csv", "gz")
	_ = cmd.RegisterFlagCompletionFunc("schema", cobra.NoFileCompletions)
	_ = cmd.RegisterFlagCompletionFunc("dialect", cobra.FixedCompletions(sqlgen.Dialects(), cobra.ShellCompDirectiveNoFileComp))
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		message, _, _ := strings.Cut(err.Error(), "=") // -from=URL would be repeated with its password
		return errors.New(message)
	})
	return cmd
}

func (f *cohortFlags) run(cmd *cobra.Command, args []string) error {
	f.job.Recipe, f.job.Progress = args[0], progress
	switch {
	case f.sql && f.out != "":
		return usagef("--sql prints the query and writes no cohort: leave out either it or --out")
	case f.sql:
		return f.printQuery(cmd)
	case f.dialect != "":
		return usagef("--dialect goes with --sql: a source is always read in its own")
	case f.job.From == "" || f.out == "":
		return usagef("name the tables with --from and the cohort with --out, or print the query with --sql")
	}
	files, err := f.files()
	if err != nil {
		return err
	}
	res, err := f.job.Write(cmd.Context(), files)
	progress("")
	if err == nil || errors.Is(err, extract.ErrEmpty) {
		printAttrition(cmd.OutOrStdout(), res.Attrition)
		printFindings(cmd, res)
	}
	if err != nil {
		return err
	}
	printNext(cmd, f.out, res)
	return nil
}

func (f *cohortFlags) printQuery(cmd *cobra.Command) error {
	dialect := sqlgen.Find(f.dialect)
	if dialect == nil && f.dialect != "" {
		return usagef("--dialect %s: write one of %s", f.dialect, strings.Join(sqlgen.Dialects(), "|"))
	}
	sql, res, err := f.job.SQL(cmd.Context(), dialect)
	progress("")
	if errors.Is(err, extract.ErrEmpty) {
		printAttrition(cmd.ErrOrStderr(), res.Attrition)
	} else if err != nil {
		return err
	}
	printFindings(cmd, res)
	if err != nil {
		return err
	}
	return printCode(cmd, sql)
}

// files names the three outputs, and refuses before any work those that cannot or must not be written.
func (f *cohortFlags) files() (extract.Files, error) {
	if strings.Contains(f.out, "://") {
		return extract.Files{}, usagef("--out takes a file, and a URL goes with --from")
	}
	if err := checkOutput(f.out, nil); err != nil {
		return extract.Files{}, err
	}
	if info, err := os.Stat(f.out); err == nil && !info.Mode().IsRegular() {
		return extract.Files{}, usagef("--out %s is a device or a pipe: name a file, since two more are written beside it", f.out)
	}
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(f.out), ".gz"))
	if slices.Contains([]string{".parquet", ".xlsx", ".xls", ".tsv", ".json", ".yaml", ".yml", ".pol"}, extension) {
		return extract.Files{}, usagef("--out %s: the cohort is written as CSV, so end its name in .csv or .csv.gz", f.out)
	}
	studies := studyPaths(f.out)
	files := extract.Files{Cohort: f.out, Attrition: strings.TrimSuffix(studies[0], "yaml") + "attrition.csv", Study: studies[0], Force: f.force}
	if beside := studyBeside(f.out); beside != "" && !safe.SameFile(beside, f.job.Recipe) {
		files.Study = beside // a new COHORT.yaml would be read in place of a COHORT.yml that is there
	}
	if safe.SameFile(files.Study, f.job.Recipe) {
		return files, usagef("%s is the recipe, and is never written over, but the study file of %s would have that name: "+
			"rename the recipe, or choose another --out", files.Study, f.out)
	}
	return files, checkOutputs([]string{files.Cohort, files.Attrition, files.Study}, []string{f.job.Recipe})
}

func printAttrition(w io.Writer, steps []query.Step) {
	width := len("Step")
	for _, s := range steps {
		width = max(width, runewidth.StringWidth(safe.Line(s.Name)))
	}
	line := func(step, episodes, patients string) {
		fmt.Fprintf(w, "%s  %11s  %11s\n", runewidth.FillRight(safe.Line(step), width), episodes, patients)
	}
	line("Step", "Episodes", "Patients")
	for _, s := range steps {
		line(s.Name, words.Count(s.Episodes), words.Count(s.Patients))
	}
}

func printFindings(cmd *cobra.Command, res *extract.Result) {
	var found []ope.Warning
	for i, message := range slices.Concat(res.Warnings, res.Notes) {
		found = append(found, ope.Warning{Message: message, Note: i >= len(res.Warnings)})
	}
	printWarnings(cmd, found)
}

// plainWord matches a path that a shell takes as it stands.
var plainWord = regexp.MustCompile(`^[\pL\pN_./\\:+-]+$`)

func printNext(cmd *cobra.Command, out string, res *extract.Result) {
	size := words.Of(res.Attrition[len(res.Attrition)-1].Episodes, "row") + ", " + words.Of(res.Columns, "column")
	if res.Recipe.Automatic != nil {
		size += ", " + words.Count(res.Automatic) + " of them automatic"
	}
	written := slices.Concat([]string{out + " (" + size + ")"}, res.Written[1:])
	cmd.PrintErrf("Wrote %s.\n", safe.Line(words.List(written, len(written))))
	if !plainWord.MatchString(out) {
		out = "'" + strings.ReplaceAll(out, "'", `'\''`) + "'"
	}
	if len(res.Recipe.Outcomes) == 0 {
		cmd.PrintErrf("The recipe has no outcomes, so there is nothing to estimate yet. Next: ope overlap %s\n", safe.Line(out))
		return
	}
	cmd.PrintErrf("Next: ope evaluate GUIDELINE.pol %s\n", safe.Line(out))
}
