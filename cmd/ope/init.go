package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/author/scaffold"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

type initFlags struct {
	study     studyFlags
	params    paramFlags
	treatment string
	outcomes  []string
	output    string
	force     bool
}

func newInit() *cobra.Command {
	var f initFlags
	cmd := &cobra.Command{
		Use:   "init COHORT [GUIDELINE.pol]",
		Short: "Draft a study file for a cohort",
		Long: `Init writes COHORT.yaml, which the other commands then read without being told: each column's type
and missing share, and guesses at the treatment, the outcomes and the id. Check the guesses.`,
		Example: "  ope init uti.csv idsa_uti.pol\n  ope init export.xlsx --set sheet=visits --output -",
		Args:    takes(1, 2, "a cohort and perhaps a guideline"),
		RunE:    f.run,
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "write to `FILE`, or to standard output if it is - (default: COHORT.yaml)")
	cmd.Flags().BoolVar(&f.force, "force", false, "replace a study file that is there")
	cmd.Flags().StringVar(&f.treatment, "treatment", "", "the `COLUMN` of treatments, in place of a guess")
	cmd.Flags().StringArrayVar(&f.outcomes, "outcome", nil, "an outcome `COLUMN`, in place of a guess")
	f.study.register(cmd)
	cmd.Flags().Lookup("study").Usage = "start from the columns' roles and the reading settings in `FILE`"
	f.params.register(cmd)
	return cmd
}

func (f *initFlags) run(cmd *cobra.Command, args []string) error {
	if isGuideline(args[0]) {
		slices.Reverse(args) // the other commands take the guideline first
	}
	if isGuideline(args[0]) {
		return usagef("%s is a guideline, but a study is drafted from a cohort: name one", args[0])
	}
	output, err := f.destination(args)
	if err != nil {
		return err
	}
	study, err := f.study.load("")
	if err != nil {
		return err
	}
	policies, err := f.params.load(args[1:]...)
	if err != nil {
		return err
	}
	study.Treatment = cmp.Or(f.treatment, study.Treatment)
	table, err := openCohort(cmd, args[0], study.ReadOptions(policies...))
	if err != nil {
		return err
	}
	printNotices(cmd, screen.Arrange(table.Notices(), study.Meant))
	if len(f.outcomes) > 0 {
		study.PickOutcomes(columnList(table, f.outcomes)...)
	}
	named := append([]ope.Outcome{{Column: study.Treatment}, {Column: study.ID}, {Column: study.Weight}}, study.Outcomes...)
	for _, o := range named {
		for _, column := range []string{o.Column, o.Time} {
			if column != "" && table.Column(column) == nil {
				return fmt.Errorf("%s has no column %q; run `ope init` without naming it to see those that it has", table.Name(), column)
			}
		}
	}
	var p *policy.Policy
	if len(policies) > 0 {
		p = policies[0]
	}
	text, drafted, ignored := scaffold.Study(table, p, study)
	printWarnings(cmd, ope.Doubts(table, drafted, policies...))
	if len(ignored) > 0 {
		printWarnings(cmd, []ope.Warning{{Message: "The draft lists under `ignore` what cannot be read as it is: " + words.Quoted(ignored, 12) +
			". If one was known before treatment, mend it as the draft says and take it off the list, or it is not adjusted for."}})
	}
	if output == standardInput {
		_, err := io.WriteString(cmd.OutOrStdout(), text)
		return err
	}
	if err := writeText(cmd, output, text); err != nil {
		return fmt.Errorf("%w; choose another place with --output", err)
	}
	cmd.PrintErrf("Wrote %s. Check the lines marked GUESS, and list under `ignore` all that came after treatment.\n", safe.Line(output))
	return nil
}

func (f *initFlags) destination(args []string) (string, error) {
	output := f.output
	if output == standardInput || output == "" && args[0] == standardInput {
		return standardInput, nil
	} else if output == "" {
		// A new COHORT.yaml would be read in place of a COHORT.yml that is there.
		output = cmp.Or(studyBeside(args[0]), studyPaths(args[0])[0])
	}
	if err := checkOutput(output, append([]string{f.study.path}, args...)); err != nil {
		return "", err
	}
	if _, err := os.Stat(output); !f.force && !errors.Is(err, os.ErrNotExist) {
		return "", fmt.Errorf("%s is already there, and was left as it is; use --force to replace it, or --output - to see a new draft", output)
	}
	return output, nil
}
