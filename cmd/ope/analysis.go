package main

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/report"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// An analysis is one of the commands that learn a region. Its last argument is the cohort,
// and any before that are guidelines.
type analysis struct {
	study   studyFlags
	params  paramFlags
	outputs outputs

	treatment, labels    string
	outcomes, ignore, by []string
	gamma                string
	sweeps               []string
	blind                bool

	do func(context.Context, *cohort.Table, []*policy.Policy, ope.Options) (*ope.Result, error)
}

func (a *analysis) command(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().SortFlags = false
	a.study.register(cmd)
	cmd.Flags().StringVar(&a.treatment, "treatment", "", "the `COLUMN` of treatments")
	cmd.Flags().StringArrayVar(&a.outcomes, "outcome", nil, "the outcome `COLUMN`, or an outcome's name in the study; may be repeated")
	cmd.Flags().StringArrayVar(&a.ignore, "ignore", nil, "`COLUMNS` that are no covariates, besides the study's, with commas between")
	a.params.register(cmd)
	a.outputs.register(cmd)
	cmd.RunE = a.run
	return cmd
}

func (a *analysis) estimating(cmd *cobra.Command) *cobra.Command {
	a.do, a.outputs.summary = ope.Compare, true
	a.command(cmd)
	cmd.Flags().BoolVar(&a.outputs.details, "details", false, "after the summary, print the rules, every estimate and the diagnostics")
	cmd.Flags().StringArrayVar(&a.by, "by", nil, "also estimate within the subgroups of `COLUMN`")
	cmd.Flags().StringVar(&a.gamma, "gamma", "", "also bound the estimates under hidden confounding of these `STRENGTHS` Γ, such as 1.2,4")
	cmd.Flags().StringArrayVar(&a.sweeps, "sweep", nil, "make a candidate of each value of a param, as `NAME=V1,V2`")
	cmd.Flags().BoolVar(&a.blind, "blind", false, "estimate nothing: show the region, the checks, and the least difference that could be detected")
	return cmd
}

func newEvaluate() *cobra.Command {
	return new(analysis).estimating(&cobra.Command{
		Use:   "evaluate GUIDELINE.pol COHORT",
		Short: "Estimate a guideline's value, and describe for whom it holds",
		Long: `Evaluate finds the patients who sometimes did get what the guideline recommends, describes them
in a few rules, and estimates the guideline's value among exactly those patients, beside usual care.
It prints a summary: the finding, whom it holds for, and five checks. --details adds the rest.

COHORT is a text table (perhaps gzipped), .xlsx or Parquet, or - for standard input. Unless the study
says otherwise, every other column is a covariate: --ignore those that were recorded after treatment.`,
		Example: "  ope evaluate idsa_uti.pol uti.csv --treatment prescription --outcome failure",
		Args:    takes(2, 2, "2 arguments, a guideline and a cohort"),
	})
}

func newCompare() *cobra.Command {
	return new(analysis).estimating(&cobra.Command{
		Use:   "compare A.pol B.pol… COHORT",
		Short: "Weigh candidate guidelines on one common region",
		Long: `Compare evaluates several guidelines on the one region where the data covers them all, and sets
each against usual care and against the others.`,
		Example: "  ope compare a.pol b.pol uti.csv --by ward\n  ope compare idsa_uti.pol uti.csv --sweep sxt_limit=15%,20%,25%",
		Args:    takes(2, -1, "one or more guidelines and then a cohort"),
	})
}

func newOverlap() *cobra.Command {
	a := &analysis{do: func(ctx context.Context, t *cohort.Table, _ []*policy.Policy, opt ope.Options) (*ope.Result, error) {
		return ope.Overlap(ctx, t, opt)
	}}
	cmd := a.command(&cobra.Command{
		Use:   "overlap COHORT",
		Short: "Describe where all treatments overlap, or where a 0/1 column is 1",
		Long: `Overlap describes in a few rules the patients who might have had any of the treatments, and so among
whom the treatments can be compared. It needs no guideline, and estimates nothing. With --labels it
describes the rows where a yes/no column is yes.`,
		Example: "  ope overlap jobs.csv --treatment treat --ignore re78\n  ope overlap cohort.csv --labels in_trial",
		Args:    takes(1, 1, "1 argument, a cohort"),
	})
	cmd.Flags().StringVar(&a.labels, "labels", "", "describe the rows where `COLUMN` is 1; needs no treatment")
	return cmd
}

func newSupport() *cobra.Command {
	a := &analysis{do: func(ctx context.Context, t *cohort.Table, _ []*policy.Policy, opt ope.Options) (*ope.Result, error) {
		return ope.Support(ctx, t, opt)
	}}
	return a.command(&cobra.Command{
		Use:   "support COHORT",
		Short: "Describe where a cohort's patients lie",
		Long: `Support describes in a few rules the kinds of patient that the cohort holds, and so the kinds that it
lacks. It needs no treatment and no outcome.`,
		Example: "  ope support cohort.csv --set support.form=cnf",
		Args:    takes(1, 1, "1 argument, a cohort"),
	})
}

// A job is an analysis whose inputs have been read.
type job struct {
	table    *cohort.Table
	policies []*policy.Policy
	options  ope.Options
	files    []report.File
}

func (a *analysis) run(cmd *cobra.Command, args []string) error {
	j, err := a.load(cmd, args)
	if err != nil {
		return err
	}
	j.pickOutcomes(a.outcomes)
	res, err := a.do(cmd.Context(), j.table, j.policies, j.options)
	if err != nil {
		return failed(cmd, err)
	}
	return a.outputs.write(cmd, j.done(res))
}

// load reads the inputs, once it is known that the outputs can be written.
func (a *analysis) load(cmd *cobra.Command, args []string) (*job, error) {
	guidelines, cohortPath := args[:len(args)-1], args[len(args)-1]
	if isGuideline(cohortPath) {
		return nil, usagef("%s is a guideline, but the last argument must be the cohort", cohortPath)
	}
	study, err := a.study.load(cohortPath)
	if err != nil {
		return nil, err
	}
	attrition, attritionPath := attritionBeside(cmd, cohortPath)
	if err := a.outputs.check(append([]string{a.study.path, attritionPath}, args...)); err != nil {
		return nil, err
	}
	policies, err := a.params.load(guidelines...)
	if err != nil {
		return nil, err
	}
	policies, err = sweep(policies, a.sweeps)
	if err != nil {
		return nil, err
	}
	if a.gamma != "" {
		if err := study.Set("gamma", a.gamma); err != nil {
			return nil, usagef("--%w", err)
		}
	}
	study.Treatment, study.LabelColumn = cmp.Or(a.treatment, study.Treatment), cmp.Or(a.labels, study.LabelColumn)
	table, err := openCohort(cmd, cohortPath, a.readOptions(study, policies))
	if err != nil {
		return nil, err
	}
	spareMemory(table)
	study.Ignore = append(study.Ignore, columnList(table, a.ignore)...)
	if len(a.by) > 0 {
		study.By = columnList(table, a.by)
	}
	options := ope.Options{Study: study, Progress: progress, Attrition: attrition, Blind: a.blind}
	return &job{table, policies, options, inputFiles(cohortPath, table, a.study.path, guidelines)}, nil
}

// readOptions says how to read the cohort. A blind run must know its outcomes before that.
func (a *analysis) readOptions(study ope.Study, policies []*policy.Policy) cohort.Options {
	opt := study.ReadOptions(policies...)
	if a.blind {
		if len(a.outcomes) > 0 {
			study.PickOutcomes(possibleColumns(a.outcomes)...)
		}
		opt.Unlink = study.BlindReadOptions(policies...).Unlink
	}
	return opt
}

// pickOutcomes applies --outcome.
func (j *job) pickOutcomes(values []string) {
	if len(values) > 0 {
		j.options.Study.PickOutcomes(columnList(j.table, values)...)
	}
}

// done ends the job's progress, and returns its result with what it came from.
func (j *job) done(res *ope.Result) report.Input {
	progress("")
	return report.Input{Result: res, Study: j.options.Study, Policies: j.policies, Files: j.files, Version: version()}
}

// failed ends a run's progress, shows the warnings that may explain err, and returns it.
func failed(cmd *cobra.Command, err error) error {
	progress("")
	if run, ok := errors.AsType[*ope.RunError](err); ok {
		printWarnings(cmd, run.Warnings)
	}
	return err
}

// columnList splits a flag's values at commas, but not inside the name of one of t's columns.
func columnList(t *cohort.Table, values []string) []string {
	var columns []string
	for _, value := range values {
		parts := strings.Split(value, ",")
		for len(parts) > 0 {
			n := len(parts)
			for n > 1 && t.Column(strings.Join(parts[:n], ",")) == nil {
				n--
			}
			if name := strings.Join(parts[:n], ","); names.Fold(name) != "" {
				columns = append(columns, name)
			}
			parts = parts[n:]
		}
	}
	return columns
}

// mostCandidates bounds the contrasts, which grow as its square.
const mostCandidates = 50

// sweep replaces each policy that has a swept param by one for each of its values.
func sweep(policies []*policy.Policy, sweeps []string) ([]*policy.Policy, error) {
	seen := map[string]bool{}
	for _, text := range sweeps {
		param, values, err := splitAssignment("--sweep", text)
		if err != nil {
			return nil, err
		}
		if seen[names.Fold(param)] {
			return nil, usagef("--sweep names %s twice: give all its values at once, as %[1]s=V1,V2,…", param)
		}
		seen[names.Fold(param)] = true
		if err := checkDeclared("--sweep", param, policies); err != nil {
			return nil, err
		}
		var family []*policy.Policy
		for _, p := range policies {
			if !declares(p, param) {
				family = append(family, p)
				continue
			}
			for value := range strings.SplitSeq(values, ",") {
				swept, err := p.Sweep(param, strings.TrimSpace(value))
				if err != nil {
					return nil, err
				}
				family = append(family, swept)
			}
		}
		policies = family
		if len(policies) > mostCandidates {
			break
		}
	}
	if len(policies) > mostCandidates {
		return nil, usagef("that makes over %d candidates, the limit: compare fewer at a time", mostCandidates)
	}
	return policies, nil
}
