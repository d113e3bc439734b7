package main

import (
	"cmp"
	"fmt"
	"io"
	"sort"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/author/lint"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/policy"
)

type explainFlags struct {
	data   datasetFlags
	format formatFlag
	row    int
	id     string
}

func newExplain() *cobra.Command {
	var f explainFlags
	cmd := &cobra.Command{
		Use:   "explain GUIDELINE.pol (INPUT=VALUE… | COHORT --row N | COHORT --id ID)",
		Short: "Show how a guideline decides for one patient",
		Long: `Explain shows the rule that decided, why the earlier ones did not, and the values used. Describe the
patient on the command line, where an input that is not given is missing, or pick one from a cohort.`,
		Example: "  ope explain idsa_uti.pol prior_rx_nit=yes local_res_sxt=25%\n  ope explain idsa_uti.pol uti.csv --row 17",
		Args:    takes(1, -1, "a guideline and a patient"),
		RunE:    f.run,
	}
	cmd.ValidArgsFunction = completeInputs
	f.data.register(cmd)
	f.format.register(cmd)
	cmd.Flags().IntVar(&f.row, "row", 0, "the patient in row `N` of the cohort, counted from 1")
	cmd.Flags().StringVar(&f.id, "id", "", "the patient with this `ID` in the study's id column")
	cmd.MarkFlagsMutuallyExclusive("row", "id")
	return cmd
}

func (f *explainFlags) run(cmd *cobra.Command, args []string) error {
	fromCohort := cmd.Flags().Changed("row") || cmd.Flags().Changed("id")
	switch {
	case fromCohort && len(args) != 2:
		return usagef("--row and --id pick a patient from a cohort: name the guideline, then the cohort, and no values")
	case !fromCohort && len(args) == 2 && !strings.Contains(args[1], "="):
		return usagef("if %s is a cohort, pick a patient with --row N or --id ID; if it is an input, write INPUT=VALUE", args[1])
	}
	compiled, p, err := f.data.params.compile(cmd, args[0])
	if err != nil {
		return err
	}
	var patient lint.Patient
	if fromCohort {
		patient, err = f.pick(cmd, compiled, p, args[1])
	} else {
		_, studyErr := f.data.study.load("") // unused here, but a mistake in --study or --set is still reported
		patient, err = lint.Given(compiled, args[1:])
		err = cmp.Or(studyErr, err)
	}
	if err != nil {
		return err
	}
	explanation := lint.Explain(compiled, patient, nil)
	if f.format.json {
		return writeJSON(cmd.OutOrStdout(), struct {
			Format int `json:"format"`
			*lint.Explanation
		}{1, explanation})
	}
	_, err = io.WriteString(cmd.OutOrStdout(), explanation.String())
	return err
}

func (f *explainFlags) pick(cmd *cobra.Command, compiled *program.Program, p *policy.Policy, path string) (lint.Patient, error) {
	s, err := f.data.open(cmd, path, []*policy.Policy{p})
	if err != nil {
		return lint.Patient{}, err
	}
	row, err := s.rowNumbered(f.row)
	if cmd.Flags().Changed("id") {
		row, err = s.rowOf(f.id)
	}
	if err != nil {
		return lint.Patient{}, err
	}
	return lint.Row(cmd.Context(), compiled, s.table, row, s.study.Inputs)
}

// rowNumbered returns the row that has a number in the file.
func (s *dataset) rowNumbered(number int) (int, error) {
	t := s.table
	row, found := sort.Find(t.Len(), func(row int) int { return cmp.Compare(number, t.RowNumber(row)) })
	switch last := t.RowNumber(t.Len() - 1); {
	case found:
		return row, nil
	case number < 1 || number > last:
		return 0, fmt.Errorf("%s has no row %d: its rows are numbered from 1 to %d", safe.Line(t.Name()), number, last)
	}
	return 0, fmt.Errorf("the study leaves out row %d of %s, or joins it to an earlier one; `ope apply` lists the rows that remain", number, safe.Line(t.Name()))
}

// rowOf returns the one row that has an id.
func (s *dataset) rowOf(id string) (int, error) {
	if s.study.ID == "" {
		return 0, usagef("--id needs the column of ids: name it under `id` in the study file, or with --set id=COLUMN")
	}
	c, err := s.column(s.study.ID)
	if err != nil {
		return 0, err
	}
	last, rows := 0, []string{}
	for i := range c.Len() {
		if !c.Missing(i) && names.Fold(c.Text(i)) == names.Fold(id) {
			last, rows = i, append(rows, fmt.Sprint(s.table.RowNumber(i)))
		}
	}
	switch len(rows) {
	case 0:
		return 0, fmt.Errorf("no row of %s has %q in column %q", s.table.Name(), id, c.Name())
	case 1:
		return last, nil
	}
	return 0, fmt.Errorf("%s has the id %q in rows %s: pick one with --row", s.table.Name(), id, words.List(rows, 10))
}
