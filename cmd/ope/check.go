package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/author/check"
	"github.com/opekit/opekit/internal/render/plaintext"
	"github.com/opekit/opekit/policy"
)

type checkFlags struct {
	data      datasetFlags
	format    formatFlag
	treatment string
	strict    bool
}

func newCheck() *cobra.Command {
	var f checkFlags
	cmd := &cobra.Command{
		Use:   "check GUIDELINE.pol… [COHORT]",
		Short: "Find a guideline's mistakes, and run its examples",
		Long: `Check reports every error, runs the examples, and warns of unused names, of rules that can never
match, and of patients for whom every treatment is avoided. With a cohort, it also counts the
patients under each rule, and how often practice already agrees.

It fails if there is an error or an example fails.`,
		Example:           "  ope check idsa_uti.pol\n  ope check idsa_uti.pol uti.csv",
		Args:              takes(1, -1, "one or more guidelines and perhaps a cohort"),
		ValidArgsFunction: completeGuidelines(1),
		RunE:              f.run,
	}
	f.data.register(cmd)
	f.format.register(cmd)
	cmd.Flags().StringVar(&f.treatment, "treatment", "", "the `COLUMN` of treatments, to see how often practice agrees")
	cmd.Flags().BoolVar(&f.strict, "strict", false, "fail on a warning too, and on a rule with no example")
	return cmd
}

func (f *checkFlags) run(cmd *cobra.Command, paths []string) error {
	cohortPath := ""
	if last := len(paths) - 1; last > 0 && !isGuideline(paths[last]) {
		paths, cohortPath = paths[:last], paths[last]
	}
	if err := refuseTables(paths); err != nil {
		return err
	}
	all, policies, err := f.guidelines(cmd, paths)
	if err != nil {
		return err
	}
	if (cohortPath != "" || f.data.study.given()) && len(policies) > 0 {
		err = f.bind(cmd, cohortPath, all, policies)
		if _, usage := errors.AsType[usageError](err); usage {
			return err
		}
		for _, found := range all {
			found.Fail(err) // none is "ok" if it was to be tried on a cohort that cannot be read
		}
	}
	if err := cmd.Context().Err(); err != nil {
		return err
	}
	ok := true
	for _, found := range all {
		found.OK = found.OK && (!f.strict || found.Count(dsl.Warning)+len(found.Unexercised) == 0)
		ok = ok && found.OK
	}
	if err := f.print(cmd, all, cohortPath, ok); err != nil || ok {
		return err
	}
	return errReported
}

// guidelines returns the findings on each file, and the policies of those that compile.
func (f *checkFlags) guidelines(cmd *cobra.Command, paths []string) (all []*check.Findings, policies []*policy.Policy, err error) {
	params, err := f.data.params.values()
	if err != nil {
		return nil, nil, err
	}
	for _, path := range paths {
		name, src, err := readGuideline(cmd, path)
		found := check.Unreadable(name, err)
		if err == nil {
			found, err = check.Guideline(cmd.Context(), name, src, params)
			if err != nil {
				return nil, nil, err
			}
		}
		all = append(all, found)
		if found.Policy != nil {
			policies = append(policies, found.Policy)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		// A guideline that did not compile may be the one that declares it.
		if err := checkDeclared("--param", name, policies); err != nil && len(policies) == len(all) {
			return nil, nil, err
		}
	}
	return all, policies, nil
}

// bind tries the guidelines that compiled on the study and, unless path is empty, on its cohort.
func (f *checkFlags) bind(cmd *cobra.Command, path string, all []*check.Findings, policies []*policy.Policy) error {
	study, err := f.data.study.load(path)
	if err != nil {
		return err
	}
	study.Treatment = cmp.Or(f.treatment, study.Treatment, "treatment")
	all = slices.DeleteFunc(slices.Clone(all), func(found *check.Findings) bool { return found.Policy == nil })
	for _, found := range all {
		found.Study(study, policies)
	}
	if path == "" {
		return nil
	}
	s, err := readDataset(cmd, path, study, policies)
	if err != nil {
		return err
	}
	var given *arms.Arms
	// New patients have no treatment yet, whatever the study file names.
	if f.treatment != "" || s.table.Column(s.study.Treatment) != nil {
		column, err := s.column(s.study.Treatment)
		if err != nil {
			return err
		}
		given, err = arms.Read(column, s.study.Treatments)
		if err != nil {
			return err
		}
	}
	for _, found := range all {
		found.Cohort(cmd.Context(), s.table, s.study, given)
	}
	return nil
}

func (f *checkFlags) print(cmd *cobra.Command, all []*check.Findings, cohortPath string, ok bool) error {
	out := cmd.OutOrStdout()
	if f.format.json {
		return writeJSON(out, struct {
			Format     int               `json:"format"`
			OK         bool              `json:"ok"`
			Guidelines []*check.Findings `json:"guidelines"`
		}{1, ok, all})
	}
	for i, found := range all {
		for _, d := range found.Diagnostics {
			cmd.PrintErrln(d.Text)
		}
		text := found.Summary() + "\n"
		if found.Patients != nil {
			text += "\n" + plaintext.Counts(cohortPath, found.Patients, wantsColour(os.Stdout))
			if i < len(all)-1 {
				text += "\n"
			}
		}
		if _, err := fmt.Fprint(out, text); err != nil {
			return err
		}
	}
	return nil
}
