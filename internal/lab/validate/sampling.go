package validate

import (
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

const (
	surveyRows    = 3000
	surveyCohorts = 200
)

// risk is a subject's chance of a yes/no outcome under an arm.
func (s subject) risk(arm int) float64 {
	return 1 / (1 + math.Exp(1.5-0.5*s.age-0.4*s.score-0.6*s.frail-[arms]float64{0, -0.5, 0.3 * s.age}[arm]))
}

// drawSurvey samples a confounded population. The chance of being sampled depends on the treatment, the
// outcome and a covariate, so that a model which ignored the weights would be wrong.
func drawSurvey(seed uint64) (*cohort.Table, error) {
	rng := newRandom(seed, surveyStream)
	var age, score, frail, outcome, weight []float64
	var treatments []string
	for len(age) < surveyRows {
		s := drawSubject(rng)
		arm := pick(s.propensities(), rng.Float64())
		y := indicator(rng.Float64() < s.risk(arm))
		if chance := [arms]float64{1, 0.5, 0.25}[arm] * (0.4 + 0.6*y) * (0.6 + 0.4*s.frail); rng.Float64() < chance {
			age, score, frail = append(age, s.age), append(score, s.score), append(frail, s.frail)
			treatments, outcome, weight = append(treatments, armName(arm)), append(outcome, y), append(weight, 1/chance)
		}
	}
	return cohort.New("simulated", cohort.Numbers("age", age), cohort.Numbers("score", score), cohort.Numbers("frail", frail),
		cohort.Categories("treatment", treatments), cohort.Numbers("outcome", outcome), cohort.Numbers("weight", weight))
}

// surveyTruths returns each arm's risk in the population.
func surveyTruths() (truths [arms]float64) {
	const subjects = 400_000
	rng := newRandom(0, surveyStream)
	for range subjects {
		s := drawSubject(rng)
		for arm := range arms {
			truths[arm] += s.risk(arm) / subjects
		}
	}
	return truths
}

// A surveyRun compares each arm's risk with the truth.
type surveyRun struct {
	comparisons [arms]comparison
	warned      bool
}

// analyseSurvey learns no rules, so that the truth is the whole population's, and splits the rows once, for speed.
func analyseSurvey(ctx context.Context, seed uint64, study ope.Study, truths [arms]float64) (surveyRun, error) {
	t, err := drawSurvey(seed)
	if err != nil {
		return surveyRun{}, err
	}
	study.Repeats, study.Support.Form, study.Coverage.Form = 1, overlap.None, overlap.None
	res, err := compare(ctx, t, study, give("A"), give("B"), give("C"))
	if err != nil {
		return surveyRun{}, err
	}
	run := surveyRun{warned: slices.ContainsFunc(res.Warnings, func(w ope.Warning) bool { return !w.Note })}
	for arm := range arms {
		v, _ := res.Value(armName(arm), "outcome", ope.DR)
		run.comparisons[arm] = compareWithTruth(v.Estimate, truths[arm])
	}
	return run, nil
}

func samplingTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table, truths := experiment.NewTable("The study", "Cohorts", "Largest bias of the three arms", "Intervals that hold the truth", "Any warning"), surveyTruths()
	for _, d := range []struct {
		name    string
		study   ope.Study
		cohorts int
	}{
		{"Names the weight", ope.Study{Weight: "weight"}, surveyCohorts},
		{"Ignores it", ope.Study{Ignore: []string{"weight"}}, surveyCohorts / 10},
	} {
		runs, err := experiment.Repeat(ctx, s.Seeds(d.cohorts), func(ctx context.Context, seed uint64) (surveyRun, error) {
			return analyseSurvey(ctx, seed, d.study, truths)
		})
		if err != nil {
			return nil, err
		}
		var biases, coverage []float64
		for arm := range arms {
			biases = append(biases, math.Abs(experiment.Mean(runs, func(r surveyRun) float64 { return r.comparisons[arm].deviation })))
			coverage = append(coverage, experiment.Share(runs, func(r surveyRun) bool { return r.comparisons[arm].held }))
		}
		table.Add(d.name, words.Count(len(runs)), experiment.Fixed(slices.Max(biases), 4),
			experiment.Percent(slices.Min(coverage))+" to "+experiment.Percent(slices.Max(coverage)),
			experiment.Percent(experiment.Share(runs, func(r surveyRun) bool { return r.warned })))
	}
	return []*experiment.Table{table}, nil
}
