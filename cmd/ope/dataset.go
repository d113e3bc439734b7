package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/author/check"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// datasetFlags are the flags by which the authors' commands tie a guideline to a table.
type datasetFlags struct {
	study  studyFlags
	params paramFlags
}

func (f *datasetFlags) register(cmd *cobra.Command) {
	f.study.register(cmd)
	cmd.Flags().Lookup("set").Usage = "set a study key, as `KEY=VALUE`, such as inputs.age=age_years"
	f.params.register(cmd)
}

// A dataset is a table and the study that goes with it.
type dataset struct {
	study ope.Study
	table *cohort.Table
}

// loadStudy loads a study that is used without a cohort, and warns of conflicts with the guidelines.
func (f *datasetFlags) loadStudy(cmd *cobra.Command, policies ...*policy.Policy) (ope.Study, error) {
	study, err := f.study.load("")
	if err == nil {
		printDoubts(cmd, study, nil, policies)
	}
	return study, err
}

// open reads a cohort and its study for some guidelines, and warns of doubts about what they read.
func (f *datasetFlags) open(cmd *cobra.Command, path string, policies []*policy.Policy, verbatim ...string) (*dataset, error) {
	study, err := f.study.load(path)
	if err != nil {
		return nil, err
	}
	s, err := readDataset(cmd, path, study, policies, verbatim...)
	if err != nil {
		printDoubts(cmd, study, nil, policies)
		return nil, err
	}
	printDoubts(cmd, study, s.table, policies)
	return s, nil
}

// printDoubts shows the doubts about the guidelines' inputs. The table may be nil.
func printDoubts(cmd *cobra.Command, study ope.Study, t *cohort.Table, policies []*policy.Policy) {
	doubts := screen.Doubts(screen.Data{
		Table: t, Excerpt: true, Policies: policies, Inputs: study.Inputs, Treatments: study.Treatments, Meant: study.Meant,
	})
	printNotices(cmd, screen.Arrange(append(doubts, check.LateInputs(study, policies...)...), study.Meant))
}

// readDataset reads a cohort. The verbatim columns keep their text as it was written, unless a guideline
// reads them or the study prepares their values.
func readDataset(cmd *cobra.Command, path string, study ope.Study, policies []*policy.Policy, verbatim ...string) (*dataset, error) {
	for _, p := range policies {
		for _, in := range p.Inputs() {
			column := names.Fold(policy.Binding{Inputs: study.Inputs}.Column(in))
			verbatim = slices.DeleteFunc(verbatim, func(name string) bool { return name == "" || names.Fold(name) == column })
		}
	}
	for _, step := range study.Read.Prepare.Steps() {
		if step.Columns != nil && step.Key != "recode" && step.Key != "split" { // these two work on text
			verbatim = slices.DeleteFunc(verbatim, func(name string) bool { return names.Fold(name) == names.Fold(step.Columns[0]) })
		}
	}
	opt := study.ReadOptions(policies...)
	opt.Categorical = append(opt.Categorical, verbatim...)
	table, err := openCohort(cmd, path, opt)
	if err != nil {
		return nil, err
	}
	for _, note := range table.Notes() {
		cmd.PrintErrln("note:", safe.Line(note))
	}
	printNotices(cmd, screen.Arrange(table.Notices(), study.Meant))
	return &dataset{study, table}, nil
}

// column finds a column that the user named.
func (s *dataset) column(name string) (*cohort.Column, error) {
	if c := s.table.Column(name); c != nil {
		return c, c.Err()
	}
	all := names.Of(s.table.Columns(), (*cohort.Column).Name)
	if near := names.Nearest(name, all); near != "" {
		return nil, fmt.Errorf("%s has no column %q: did you mean %q?", s.table.Name(), name, near)
	}
	return nil, fmt.Errorf("%s has no column %q: it has %s", s.table.Name(), name, words.Quoted(all, 15))
}

// columns finds those that a flag lists, which must have been opened verbatim.
func (s *dataset) columns(values []string) ([]*cohort.Column, error) {
	var found []*cohort.Column
	for _, name := range columnList(s.table, values) {
		c, err := s.column(name)
		if err != nil {
			return nil, err
		}
		found = append(found, c)
	}
	return found, nil
}

// apply runs a guideline without the cohort's treatments, so no decision depends on other patients.
func (s *dataset) apply(cmd *cobra.Command, p *policy.Policy) (*policy.Decisions, error) {
	return p.Apply(cmd.Context(), s.table, policy.Binding{Inputs: s.study.Inputs})
}

// guidelinesThenCohort accepts that many guidelines and one cohort.
func guidelinesThenCohort(guidelines int, what string) cobra.PositionalArgs {
	return cobra.MatchAll(takes(guidelines+1, guidelines+1, what), func(_ *cobra.Command, args []string) error {
		if last := args[guidelines]; isGuideline(last) {
			return usagef("%s is a guideline, but the last argument must be the table of patients", last)
		}
		return nil
	})
}

// possibleColumns returns a flag's values both whole and split at commas: until the table is read, it is
// not known whether a comma is part of a column's name.
func possibleColumns(values []string) []string {
	return slices.Concat(values, strings.Split(strings.Join(values, ","), ","))
}
