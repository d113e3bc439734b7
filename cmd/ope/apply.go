package main

import (
	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/author/census"
)

func newApply() *cobra.Command {
	var (
		data        datasetFlags
		keep        []string
		withMissing bool
	)
	cmd := &cobra.Command{
		Use:   "apply GUIDELINE.pol PATIENTS",
		Short: "Say what a guideline recommends for each patient, as CSV",
		Long: `Apply prints a line of CSV for each row of PATIENTS: row (from 1), status (recommended, ineligible
or undetermined), rule and recommendation. PATIENTS needs no treatment and no outcome.`,
		Example: "  ope apply idsa_uti.pol uti.csv --keep patient_id --missing",
		Args:    guidelinesThenCohort(1, "2 arguments, a guideline and a table of patients"),
	}
	data.register(cmd)
	cmd.Flags().StringArrayVar(&keep, "keep", nil, "add these `COLUMNS` of PATIENTS, such as its id, with commas between")
	cmd.Flags().BoolVar(&withMissing, "missing", false, "add a column of the inputs that leave a patient undetermined")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		policies, err := data.params.load(args[0])
		if err != nil {
			return err
		}
		s, err := data.open(cmd, args[1], policies, possibleColumns(keep)...)
		if err != nil {
			return err
		}
		kept, err := s.columns(keep)
		if err != nil {
			return err
		}
		decisions, err := s.apply(cmd, policies[0])
		if err != nil {
			return err
		}
		return census.WriteRows(cmd.Context(), cmd.OutOrStdout(), s.table, decisions, withMissing, kept)
	}
	return cmd
}
