package main

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/author/census"
	"github.com/opekit/opekit/internal/render/plaintext"
	"github.com/opekit/opekit/internal/safe"
)

type diffFlags struct {
	data   datasetFlags
	format formatFlag
	rows   string
}

func newDiff() *cobra.Command {
	var f diffFlags
	cmd := &cobra.Command{
		Use:   "diff A.pol B.pol COHORT",
		Short: "Show whose recommendation changes between two guidelines",
		Long: `Diff counts the patients for whom two guidelines differ: from what to what, and through which rules.
To see why for one of them, give the row to ope explain.`,
		Example:           "  ope diff idsa_uti.pol ours.pol uti.csv --rows changed.csv",
		Args:              guidelinesThenCohort(2, "3 arguments, two guidelines and a cohort"),
		ValidArgsFunction: completeGuidelines(2),
		RunE:              f.run,
	}
	f.data.register(cmd)
	f.format.register(cmd)
	cmd.Flags().StringVar(&f.rows, "rows", "", "write a line for each patient who changes to `FILE.csv`")
	return cmd
}

func (f *diffFlags) run(cmd *cobra.Command, args []string) error {
	policies, err := f.data.params.load(args[:2]...)
	if err != nil {
		return err
	}
	s, err := f.data.open(cmd, args[2], policies)
	if err != nil {
		return err
	}
	from, err := s.apply(cmd, policies[0])
	if err != nil {
		return err
	}
	to, err := s.apply(cmd, policies[1])
	if err != nil {
		return err
	}
	fromName, toName := policies[0].Name(), policies[1].Name()
	if fromName == toName { // two versions of one guideline
		fromName, toName = args[0], args[1]
	}
	d := census.Diff(s.table, fromName, toName, from, to)
	if f.rows != "" {
		if err := f.writeRows(cmd, d, s, args); err != nil {
			return err
		}
	}
	if f.format.json {
		return writeJSON(cmd.OutOrStdout(), struct {
			Format int `json:"format"`
			*census.Difference
		}{1, d})
	}
	_, err = io.WriteString(cmd.OutOrStdout(), plaintext.Difference(d, wantsColour(os.Stdout)))
	return err
}

func (f *diffFlags) writeRows(cmd *cobra.Command, d *census.Difference, s *dataset, inputs []string) error {
	if err := checkOutput(f.rows, append([]string{f.data.study.path}, inputs...)); err != nil {
		return err
	}
	id, err := s.columns([]string{s.study.ID})
	if err != nil {
		return err
	}
	return safe.WriteFile(cmd.Context(), f.rows, func(w io.Writer) error { return d.WriteRows(cmd.Context(), w, id) })
}
