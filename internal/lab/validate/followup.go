package validate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

const (
	followUpRows    = 1500
	followUpCohorts = 1000
	wrongCohorts    = 100 // of each design that the models fit badly
	horizonDays     = 365
)

// A followUpDesign has three treatments, confounding, an event, a competing event, and censoring that
// depends on the covariates and the treatment. Its hazards are Weibull and proportional.
//
// To make a model wrong, its hazard is given a pattern that no model here can learn: it turns on the
// parity of a number's second decimal. That number is a covariate, so censoring is still independent
// of events given the covariates.
type followUpDesign struct {
	name                        string
	wrongCensoring, wrongEvents bool
	cohorts                     int
}

func followUpDesigns() []followUpDesign {
	return []followUpDesign{
		{"Neither", false, false, followUpCohorts},
		{"That of censoring", true, false, wrongCohorts},
		{"Those of the events", false, true, wrongCohorts},
		{"Both", true, true, wrongCohorts / 2},
	}
}

// A subject has two numbers and a flag.
type subject struct{ age, score, frail float64 }

func drawSubject(rng *rand.Rand) subject {
	return subject{rng.NormFloat64(), math.Round(100*rng.NormFloat64()) / 100, indicator(rng.Float64() < 0.3)}
}

func (s subject) propensities() [arms]float64 {
	odds := [arms]float64{1, math.Exp(0.35*s.age + 0.4*s.frail - 0.1), math.Exp(0.3*s.score - 0.4*s.frail)}
	total := odds[0] + odds[1] + odds[2]
	return [arms]float64{odds[0] / total, odds[1] / total, odds[2] / total}
}

// The shapes of the Weibull hazards of the event, the competing event and censoring.
var followUpShapes = [3]float64{0.8, 1.3, 1}

// hazards returns the three cumulative hazards by the horizon.
func (d followUpDesign) hazards(s subject, arm int) [3]float64 {
	parity := 2*math.Mod(math.Abs(math.Round(100*s.score)), 2) - 1
	return [3]float64{
		0.22 * math.Exp(0.4*s.age+0.3*s.score+0.6*s.frail+[arms]float64{0, -0.4, 0.2 * s.age}[arm]+0.8*parity*indicator(d.wrongEvents)),
		0.1 * math.Exp(0.5*s.age+0.3*s.frail),
		0.35 * math.Exp(0.35*s.age+0.5*s.frail+[arms]float64{0, 0.3, -0.3}[arm]+0.8*parity*indicator(d.wrongCensoring)),
	}
}

// truth integrates a subject's risk by the horizon, and days free of both events, by the midpoint rule.
func (d followUpDesign) truth(s subject, arm int) (risk, daysFree float64) {
	const steps = 50
	h := d.hazards(s, arm)
	for step := range steps {
		from, mid, to := float64(step)/steps, (float64(step)+0.5)/steps, float64(step+1)/steps
		noCompeting := math.Exp(-h[1] * math.Pow(mid, followUpShapes[1]))
		noEvent := func(time float64) float64 { return math.Exp(-h[0] * math.Pow(time, followUpShapes[0])) }
		risk += (noEvent(from) - noEvent(to)) * noCompeting
		daysFree += noEvent(mid) * noCompeting * horizonDays / steps
	}
	return risk, daysFree
}

func (d followUpDesign) draw(rng *rand.Rand, n int) (*cohort.Table, error) {
	var age, score, frail, status, days []float64
	var treatments []string
	for range n {
		s := drawSubject(rng)
		arm := pick(s.propensities(), rng.Float64())
		var times [3]float64
		for exit, h := range d.hazards(s, arm) {
			times[exit] = horizonDays * math.Pow(rng.ExpFloat64()/h, 1/followUpShapes[exit])
		}
		first := slices.Index(times[:], slices.Min(times[:]))
		age, score, frail = append(age, s.age), append(score, s.score), append(frail, s.frail)
		treatments, status, days = append(treatments, armName(arm)), append(status, float64((first+1)%3)), append(days, times[first])
	}
	return cohort.New("simulated", cohort.Numbers("age", age), cohort.Numbers("score", score), cohort.Numbers("frail", frail),
		cohort.Categories("treatment", treatments), cohort.Numbers("status", status), cohort.Numbers("days", days))
}

// truths returns each arm's risk and days free in the population.
func (d followUpDesign) truths() (truths [arms][2]float64) {
	const subjects = 100_000
	rng := newRandom(0, followUpStream)
	for range subjects {
		s := drawSubject(rng)
		for arm := range arms {
			risk, daysFree := d.truth(s, arm)
			truths[arm][0] += risk / subjects
			truths[arm][1] += daysFree / subjects
		}
	}
	return truths
}

// A followUpRun compares each arm's risk, and its days free, with the truth.
type followUpRun struct {
	comparisons [arms][2]comparison
	warned      bool
}

// analyse learns no rules, so that the truth is the whole population's, and splits the rows once, for speed.
func (d followUpDesign) analyse(ctx context.Context, seed uint64, truths [arms][2]float64, timeFree bool) (followUpRun, error) {
	t, err := d.draw(newRandom(seed, followUpStream), followUpRows)
	if err != nil {
		return followUpRun{}, err
	}
	risk := ope.Outcome{Name: ope.Risk, Column: "status", Event: []string{"1"}, Competing: []string{"2"}, Time: "days", Horizon: horizonDays}
	study := ope.Study{Outcomes: []ope.Outcome{risk}, Repeats: 1, Support: ope.RuleSettings{Form: overlap.None}, Coverage: ope.RuleSettings{Form: overlap.None}}
	if timeFree {
		risk.Name, risk.Measure = ope.TimeFree, ope.TimeFree
		study.Outcomes = append(study.Outcomes, risk)
	}
	res, err := compare(ctx, t, study, give("A"), give("B"), give("C"))
	if err != nil {
		return followUpRun{}, err
	}
	run := followUpRun{warned: warns(res, "short_follow_up")}
	for arm := range arms {
		for j, o := range study.Outcomes {
			v, _ := res.Value(armName(arm), o.Name, ope.DR)
			run.comparisons[arm][j] = compareWithTruth(v.Estimate, truths[arm][j])
		}
	}
	return run, nil
}

func warns(res *ope.Result, code string) bool {
	return slices.ContainsFunc(res.Warnings, func(w ope.Warning) bool { return w.Code == code })
}

func followUpTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("The wrong model", "Measure", "Cohorts", "Largest bias of the three arms", "Intervals that hold the truth", "Warned of short follow-up")
	for _, d := range followUpDesigns() {
		truths := d.truths()
		runs, err := experiment.Repeat(ctx, s.Seeds(d.cohorts), func(ctx context.Context, seed uint64) (followUpRun, error) {
			return d.analyse(ctx, seed, truths, seed <= wrongCohorts)
		})
		if err != nil {
			return nil, err
		}
		for j, measure := range []string{"Risk", "Days free"} {
			var biases, coverage []float64
			for arm := range arms {
				biases = append(biases, math.Abs(experiment.Mean(runs, func(r followUpRun) float64 { return r.comparisons[arm][j].deviation })))
				coverage = append(coverage, experiment.Share(runs, func(r followUpRun) bool { return r.comparisons[arm][j].held }))
			}
			table.Add(d.name, measure, words.Count(len(runs)), experiment.Fixed(slices.Max(biases), []int{4, 1}[j]),
				experiment.Percent(slices.Min(coverage))+" to "+experiment.Percent(slices.Max(coverage)),
				experiment.Percent(experiment.Share(runs, func(r followUpRun) bool { return r.warned })))
			runs = runs[:min(len(runs), wrongCohorts)]
		}
	}
	return []*experiment.Table{table}, nil
}
