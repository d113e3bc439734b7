package validate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

// A trial is a randomised trial, and a way to confound it by dropping patients.
//
// A patient in one of the sickArms is kept with a chance that rises with sickness, and any other
// with one less that chance. Those arms hold half of the trial, so the mix of patients is unchanged.
type trial struct {
	name, file       string
	study            ope.Study
	treated, control string
	sickArms         []string
	// sickness is a log-odds, from what was known at randomisation.
	sickness func(number func(column string) float64, text func(column string) string) float64
	outcome  func(number float64, text string) float64
	columns  []string // that sickness reads
	seeds    int
	decimals int
}

func strokeTrial() trial {
	return trial{
		name: "IST: aspirin − none, dead or dependent", file: "ist.csv.gz", treated: "Y", control: "N", sickArms: []string{"Y"},
		study: ope.Study{
			Treatment: "RXASP",
			Outcomes:  []ope.Outcome{{Column: "OCCODE", Event: []string{"1", "2"}, Missing: []string{"0", "9"}}},
			Covariates: []string{
				"RDELAY", "RCONSC", "SEX", "AGE", "RSLEEP", "RATRIAL", "RCT", "RVISINF", "RHEP24", "RASP3", "RSBP", "RDEF*", "STYPE",
			},
		},
		columns: []string{"AGE", "RCONSC", "STYPE"},
		sickness: func(number func(string) float64, text func(string) string) float64 {
			return (number("AGE")-72)/15 + 1.2*indicator(text("RCONSC") != "F") + 0.8*indicator(text("STYPE") == "TACS") - 0.5
		},
		outcome: func(_ float64, code string) float64 {
			if code == "0" || code == "9" {
				return math.NaN()
			}
			return indicator(code == "1" || code == "2")
		},
		seeds: 20, decimals: 3,
	}
}

func hivTrial() trial {
	return trial{
		name: "ACTG 175: arm 1 − arm 0, CD4 at 20 weeks", file: "actg175.csv", treated: "1", control: "0", sickArms: []string{"1", "3"},
		study: ope.Study{
			Treatment: "arms",
			Outcomes:  []ope.Outcome{{Column: "cd420"}},
			Covariates: []string{
				"age", "wtkg", "hemo", "homo", "drugs", "karnof", "oprior", "z30", "preanti", "race", "gender", "str2", "symptom", "cd40", "cd80",
			},
		},
		columns: []string{"cd40", "symptom"},
		sickness: func(number func(string) float64, _ func(string) string) float64 {
			return (350-number("cd40"))/120 + 0.6*number("symptom") - 0.1
		},
		outcome: func(count float64, _ string) float64 { return count },
		seeds:   100, decimals: 1,
	}
}

// A thinning is one observational version of a trial, with three answers on its region.
type thinning struct {
	dr          ope.Estimate
	crude, full ope.Estimate // differences of means, in the rows kept and in the whole trial
	region      int
}

func (t thinning) heldByDR() bool    { return holds(t.dr.Low, t.dr.High, float64(t.full.Value)) }
func (t thinning) heldByCrude() bool { return holds(t.crude.Low, t.crude.High, float64(t.full.Value)) }

func (tr trial) thin(ctx context.Context, seeds int) ([]thinning, error) {
	outcome := tr.study.Outcomes[0].Column
	t, err := experiment.OpenPublic(ctx, tr.file, tr.study, append([]string{tr.study.Treatment, outcome}, tr.columns...)...)
	if err != nil {
		return nil, err
	}
	arm, keep := t.Column(tr.study.Treatment), make([]float64, t.Len())
	for i := range keep {
		keep[i] = logistic(tr.sickness(func(c string) float64 { return t.Column(c).Float(i) }, func(c string) string { return t.Column(c).Text(i) }))
		if !slices.Contains(tr.sickArms, arm.Text(i)) {
			keep[i] = 1 - keep[i]
		}
	}
	return experiment.Repeat(ctx, seeds, func(ctx context.Context, seed uint64) (thinning, error) {
		rng := newRandom(seed, thinningStream)
		kept := t.Subset(experiment.Rows(t.Len(), func(i int) bool { return rng.Float64() < keep[i] }))
		res, err := compare(ctx, kept, tr.study, give(tr.control), give(tr.treated))
		if err != nil {
			return thinning{}, err
		}
		in, err := experiment.InRegion(ctx, res, t)
		if err != nil {
			return thinning{}, err
		}
		dr, _ := res.Contrast(tr.treated, tr.control, outcome, ope.DR, ope.Difference)
		return thinning{dr.Estimate, tr.difference(kept, res.InRegion()), tr.difference(t, in), res.Patients.InRegion}, nil
	})
}

// difference is the plain difference of the two arms' means among some rows, with the unpooled
// standard error √(s₁²/n₁ + s₀²/n₀) and a normal interval.
func (tr trial) difference(t *cohort.Table, in []bool) ope.Estimate {
	arm, outcome := t.Column(tr.study.Treatment), t.Column(tr.study.Outcomes[0].Column)
	y := func(i int) float64 { return tr.outcome(outcome.Float(i), outcome.Text(i)) }
	mean := func(name string) (value, se float64) {
		rows := experiment.Rows(t.Len(), func(i int) bool { return in[i] && arm.Text(i) == name && !math.IsNaN(y(i)) })
		return experiment.Mean(rows, y), experiment.SD(rows, y) / math.Sqrt(float64(len(rows)))
	}
	treated, treatedSE := mean(tr.treated)
	control, controlSE := mean(tr.control)
	value, se := ope.Float(treated-control), ope.Float(math.Hypot(treatedSE, controlSE))
	return ope.Estimate{Value: value, SE: se, Low: value - 1.96*se, High: value + 1.96*se}
}

func trialTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Contrast", "Patients in the region", "Full trial (SE)", "Crude (SE)", "`dr` (SE)",
		"Crude interval holds the trial's", "`dr` interval does")
	for _, tr := range []trial{strokeTrial(), hivTrial()} {
		runs, err := tr.thin(ctx, s.Seeds(tr.seeds))
		if err != nil {
			return nil, err
		}
		mean := func(of func(thinning) ope.Estimate) string {
			value := experiment.Mean(runs, func(t thinning) float64 { return float64(of(t).Value) })
			se := experiment.Mean(runs, func(t thinning) float64 { return float64(of(t).SE) })
			return fmt.Sprintf("%s (%s)", experiment.Fixed(value, tr.decimals), experiment.Fixed(se, tr.decimals))
		}
		table.Add(tr.name, experiment.Fixed(experiment.Mean(runs, func(t thinning) float64 { return float64(t.region) }), 0),
			mean(func(t thinning) ope.Estimate { return t.full }), mean(func(t thinning) ope.Estimate { return t.crude }),
			mean(func(t thinning) ope.Estimate { return t.dr }),
			experiment.OutOf(experiment.Count(runs, thinning.heldByCrude), len(runs)),
			experiment.OutOf(experiment.Count(runs, thinning.heldByDR), len(runs)))
	}
	return []*experiment.Table{table}, nil
}
