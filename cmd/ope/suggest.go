package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// suggester is `ope suggest`: an analysis that first learns the guideline that it weighs.
type suggester struct {
	analysis
	maxRules      int
	using, limits []string
	holdout       float64
	force         bool
}

func newSuggest() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "suggest [GUIDELINE.pol] COHORT --out FILE.pol",
		Short: "Learn a few rules that would improve a guideline, and test them",
		Long: `Suggest learns a few rules to place before a guideline's own or, with no guideline, a guideline
to set against usual care. It advises a treatment only where the records hold evidence for it, and
keeps to the guideline's "eligible when" and "avoid" statements.

The rules are learned from one part of the cohort, and tested on the rest as by "ope compare". The
first outcome is the one to improve, and the study must say whether higher or lower is better.`,
		Example: `  ope suggest idsa_uti.pol uti.csv --out better.pol
  ope suggest uti.csv --out better.pol --limit "second_line<=30%" --using age,egfr,'prior_*'`,
		Args: takes(1, 2, "a cohort, perhaps after one guideline"),
	}
	s, flags := new(suggester), cmd.Flags()
	flags.StringVar(&s.outputs.suggestion, "out", "", "write the suggested guideline to `FILE.pol`")
	flags.BoolVar(&s.force, "force", false, "replace the file of --out, if it is there")
	flags.IntVar(&s.maxRules, "max-rules", 5, "suggest at most `N` rules")
	flags.StringArrayVar(&s.using, "using", nil, "`COLUMNS` that rules may read, with commas between (default: the covariates)")
	flags.StringArrayVar(&s.limits, "limit", nil, "keep another outcome within a `LIMIT`, such as \"second_line<=30%\"; may be repeated")
	flags.Float64Var(&s.holdout, "holdout", 0.5, "the `SHARE` of ids to test on; with 0 nothing is tested")
	s.estimating(cmd)
	flags.Lookup("outcome").Usage = "the outcome `COLUMN`, or an outcome's name in the study; if repeated, the first is improved"
	flags.Lookup("rows").Usage = "write a line for each held-out row to `FILE.csv`"
	flags.Lookup("sweep").Hidden, flags.Lookup("blind").Hidden = true, true
	_ = cmd.MarkFlagRequired("out")
	_ = cmd.MarkFlagFilename("out", "pol")
	cmd.RunE = s.run
	return cmd
}

func (s *suggester) run(cmd *cobra.Command, args []string) error {
	opt, err := s.options(args)
	if err != nil {
		return err
	}
	j, err := s.load(cmd, args)
	if err != nil {
		return err
	}
	s.pickOutcomes(j, opt.Limits)
	opt.Options, opt.Using = j.options, columnList(j.table, s.using)
	var guideline *policy.Policy
	if len(j.policies) > 0 {
		guideline = j.policies[0]
	}
	res, err := ope.Suggest(cmd.Context(), j.table, guideline, opt)
	if err != nil {
		return failed(cmd, err)
	}
	suggested, err := policy.Compile(s.outputs.suggestion, []byte(res.Suggestion.Text), policy.Options{})
	if err != nil {
		return failed(cmd, err)
	}
	j.policies = append(j.policies, suggested)
	var unwritten []string
	if res.Support == nil {
		unwritten = slices.DeleteFunc([]string{s.outputs.rows, s.outputs.region}, func(path string) bool { return path == "" })
		s.outputs.rows, s.outputs.region = "", ""
	}
	if err := s.outputs.write(cmd, j.done(res)); err != nil {
		return err
	}
	for _, path := range unwritten {
		cmd.PrintErrln("note:", safe.Line(path), "was not written, since the held-out rows have no region.")
	}
	cmd.PrintErrln("Wrote", safe.Line(s.outputs.suggestion)+".")
	return nil
}

// options checks the flags, before any work.
func (s *suggester) options(args []string) (opt ope.SuggestOptions, err error) {
	out := s.outputs.suggestion
	opt = ope.SuggestOptions{Name: strings.TrimSuffix(filepath.Base(out), filepath.Ext(out)), MaxRules: s.maxRules, Holdout: &s.holdout}
	switch {
	case s.blind:
		return opt, usagef("a suggestion cannot be blind, since its rules are learned from the outcomes. To settle the study first, run `ope evaluate --blind`")
	case out == "" || names.Fold(opt.Name) == "":
		return opt, usagef("--out needs a file's name, such as better.pol, which also names the suggestion")
	case s.maxRules < 1 || s.maxRules > ope.MostRules:
		return opt, usagef("--max-rules must be from 1 to %d, and not %d", ope.MostRules, s.maxRules)
	case !(s.holdout >= 0 && s.holdout < 1):
		return opt, usagef("--holdout is a share from 0 to under 1, such as 0.5, and cannot be %v", s.holdout)
	case s.holdout == 0 && s.outputs.rows+s.outputs.region != "":
		return opt, usagef("--rows and --save-region describe the held-out rows, and --holdout 0 leaves none. To see whom each rule takes, run `ope apply` on the file")
	case slices.ContainsFunc(s.sweeps, func(sweep string) bool { return strings.Contains(sweep, ",") }):
		return opt, usagef("--sweep makes several guidelines, but only one can be improved: choose a value with `ope compare`, and give it here with --param")
	case len(s.using) > 0 && names.Fold(strings.ReplaceAll(strings.Join(s.using, ""), ",", "")) == "":
		return opt, usagef("--using names no column: list those that rules may read, or leave it out")
	}
	for _, text := range s.limits {
		limit, err := ope.ParseLimit(text)
		if err != nil {
			return opt, usagef("--limit: %w", err)
		}
		opt.Limits = append(opt.Limits, limit)
	}
	inputs := append([]string{s.study.path, studyBeside(args[len(args)-1])}, args...)
	if err := checkOutput(out, inputs); err != nil { // first, since --force is no cure for these
		return opt, err
	}
	if info, err := os.Stat(out); err == nil && info.Mode().IsRegular() && !s.force {
		return opt, fmt.Errorf("%s is already there, and was left as it is; use --force to replace it, or choose another name", out)
	}
	return opt, nil
}

// pickOutcomes applies --outcome. The limits' outcomes are picked too, so that they keep their settings.
func (s *suggester) pickOutcomes(j *job, limits []ope.Limit) {
	if len(s.outcomes) == 0 {
		return
	}
	study := &j.options.Study
	study.PickOutcomes(append(columnList(j.table, s.outcomes), names.Of(limits, func(l ope.Limit) string { return l.Outcome })...)...)
	var distinct []ope.Outcome
	for _, o := range study.Outcomes {
		same := func(p ope.Outcome) bool { return p.Name == o.Name && names.Fold(p.Column) == names.Fold(o.Column) }
		if !slices.ContainsFunc(distinct, same) {
			distinct = append(distinct, o)
		}
	}
	study.Outcomes = distinct
}
