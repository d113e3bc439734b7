package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/census"
	"github.com/opekit/opekit/policy"
)

func newApply() *cobra.Command {
	var (
		site  siteFlags
		keep  []string
		blame bool
	)
	cmd := &cobra.Command{
		Use:   "apply GUIDELINE.pol PATIENTS",
		Short: "Say what a guideline recommends for each patient, as CSV",
		Long: `Apply prints a line of CSV for each row of PATIENTS: row (from 1), status (recommended, ineligible
or undetermined), rule and recommendation. PATIENTS needs no treatment and no outcome.`,
		Example:           "  ope apply idsa_uti.pol uti.csv --keep patient_id --missing",
		Args:              guidelinesThenCohort(1, "2 arguments, a guideline and a table of patients"),
		ValidArgsFunction: completeGuidelines(1),
	}
	site.register(cmd)
	cmd.Flags().StringArrayVar(&keep, "keep", nil, "add these `COLUMN,…` of PATIENTS, such as its id")
	cmd.Flags().BoolVar(&blame, "missing", false, "add a column of the inputs that leave a patient undetermined")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		policies, err := site.params.load(args[0])
		if err != nil {
			return err
		}
		s, err := site.open(cmd, args[1], policies, slices.Concat(keep, splitCommas(keep))...)
		if err != nil {
			return err
		}
		var kept []*cohort.Column
		for _, name := range columnList(s.table, keep) {
			c, err := s.column(name)
			if err != nil {
				return err
			}
			kept = append(kept, c)
		}
		decisions, err := policies[0].Apply(cmd.Context(), s.table, policy.Binding{Inputs: s.study.Inputs})
		if err != nil {
			return err
		}
		return census.WriteRows(cmd.Context(), cmd.OutOrStdout(), decisions, blame, kept)
	}
	return cmd
}
