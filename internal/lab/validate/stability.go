package validate

import (
	"context"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

// A reseeded analysis is run on one real cohort with several seeds, which ought to change little.
type reseeded struct {
	name, file string
	study      ope.Study
	guideline  candidate // with no text, the analysis is ope.Overlap
}

func reseededAnalyses() []reseeded {
	rhc := ope.Study{
		Treatment: "swang1", ID: "ptid", Outcomes: []ope.Outcome{{Column: "dth30"}},
		Ignore: []string{"sadmdte", "dschdte", "dthdte", "lstctdte", "death", "t3d30"},
	}
	_, nhefs := textbooks()
	shock := candidate{name: "shock", text: "treatments RHC, `No RHC`\ninput meanbp1, aps1: number\n" +
		"when meanbp1 < 65 and aps1 >= 60 give RHC\notherwise give `No RHC`"}
	noRules := func(s ope.Study) ope.Study {
		s.Support.Form, s.Coverage.Form = overlap.None, overlap.None
		return s
	}
	return []reseeded{
		{"RHC for all", "rhc.csv", rhc, give("RHC")},
		{"RHC, `ope overlap`", "rhc.csv", rhc, candidate{}},
		{"RHC in severe shock", "rhc.csv", rhc, shock},
		{"The same, with no rules", "rhc.csv", noRules(rhc), shock},
		{"NHEFS, all quit", nhefs.file, nhefs.study, give("1")},
		{"The same, with no rules", nhefs.file, noRules(nhefs.study), give("1")},
	}
}

func (a reseeded) run(ctx context.Context, t *cohort.Table, seed uint64) (*ope.Result, error) {
	a.study.Seed = &seed
	if a.guideline.text == "" {
		return ope.Overlap(ctx, t, ope.Options{Study: a.study})
	}
	return compare(ctx, t, a.study, a.guideline)
}

// movement returns the standard deviation over seeds of dr's difference from usual care, in standard errors.
func (a reseeded) movement(runs []*ope.Result) string {
	if a.guideline.text == "" {
		return ""
	}
	difference := func(res *ope.Result) ope.Estimate {
		c, _ := res.Contrast(a.guideline.name, ope.UsualCare, a.study.Outcomes[0].Column, ope.DR, ope.Difference)
		return c.Estimate
	}
	sd := experiment.SD(runs, func(res *ope.Result) float64 { return float64(difference(res).Value) })
	return experiment.Fixed(sd/experiment.Mean(runs, func(res *ope.Result) float64 { return float64(difference(res).SE) }), 2)
}

// changedSides returns the mean and the greatest share of patients who are in the region on just one of two seeds.
func changedSides(runs []*ope.Result) string {
	var shares []float64
	for i, res := range runs {
		for _, other := range runs[:i] {
			a, b := res.InRegion(), other.InRegion()
			changed := experiment.Rows(len(a), func(row int) bool { return a[row] != b[row] })
			shares = append(shares, float64(len(changed))/float64(res.Patients.Analysed))
		}
	}
	if len(shares) == 0 {
		return ""
	}
	mean := experiment.Mean(shares, func(share float64) float64 { return share })
	return fmt.Sprintf("%s (%s)", experiment.Percent(mean), experiment.Percent(slices.Max(shares)))
}

func countConditions(rules ope.Rules) (n float64) {
	for _, c := range rules.Clauses {
		n += float64(len(c.Conditions))
	}
	return n
}

func stabilityTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Analysis", "Support conditions", "Coverage conditions", "Held-out accuracy", "Leak, %",
		"In the region, %", "Change sides: mean (most)", "SD of the difference, in SE")
	for _, a := range reseededAnalyses() {
		t, err := experiment.OpenPublic(ctx, a.file, a.study)
		if err != nil {
			return nil, err
		}
		runs, err := experiment.Repeat(ctx, s.Seeds(8), func(ctx context.Context, seed uint64) (*ope.Result, error) { return a.run(ctx, t, seed) })
		if err != nil {
			return nil, err
		}
		span := func(decimals int, of func(*ope.Result) float64) string {
			low, high := of(runs[0]), of(runs[0])
			for _, res := range runs {
				low, high = min(low, of(res)), max(high, of(res))
			}
			if from, to := experiment.Fixed(low, decimals), experiment.Fixed(high, decimals); from != to {
				return from + " to " + to
			}
			return experiment.Fixed(low, decimals)
		}
		table.Add(a.name,
			span(0, func(res *ope.Result) float64 { return countConditions(res.Support.Rules) }),
			span(0, func(res *ope.Result) float64 { return countConditions(res.Coverage.Rules) }),
			span(3, func(res *ope.Result) float64 { return float64(res.Coverage.Accuracy) }),
			span(1, func(res *ope.Result) float64 { return 100 * float64(res.Coverage.Leak) }),
			span(1, func(res *ope.Result) float64 {
				return 100 * float64(res.Patients.InRegion) / float64(res.Patients.Analysed)
			}),
			changedSides(runs), a.movement(runs))
	}
	return []*experiment.Table{table}, nil
}
