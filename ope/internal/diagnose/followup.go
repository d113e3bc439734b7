package diagnose

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/overlap"
)

// shortFollowUp warns if the patients who are almost never followed to the horizon could move a value
// by half a standard error. Their later risk is extrapolated, with no large weight to show it.
func shortFollowUp(in *Inputs, log *notice.Log) {
	for _, o := range in.Outcomes {
		if o.FollowUp == nil {
			continue
		}
		for _, p := range in.Plans {
			reach := in.reach(p, o)
			short := make([]bool, len(reach))
			for k, time := range reach {
				short[k] = time < o.FollowUp.Horizon
			}
			share, tolerable := in.share(func(k rows.Region) bool { return short[k] }), in.tolerableBias(p, o)/(o.Max-o.Min)
			if share.Value() <= tolerable {
				continue
			}
			log.Warn("short_follow_up", "For outcome %q under %s, the region holds %s (%s) who are almost never followed to the horizon of %s%s. "+
				"What happens to them later is extrapolated, `is` and `snis` leave them out, and no interval shows that. Lower `horizon` to %s, or leave them out "+
				"with `eligible when`.", notice.Column(o.Name), notice.Policy(p.Name), notice.Patients(share.Part), share,
				notice.Number("%g", o.FollowUp.Horizon), in.describeGroup(short), notice.Number("%g", roundDown(in.quantile(reach, tolerable))))
			break
		}
	}
}

// quantile returns the greatest of the region's times that at most that share of its weight falls short of.
func (in *Inputs) quantile(times []float64, share float64) (time float64) {
	left := share * in.Sampling.Total(in.Rows.InTable())
	for _, k := range slices.SortedFunc(in.Rows.Indexes(), func(a, b rows.Region) int { return cmp.Compare(times[a], times[b]) }) {
		time, left = times[k], left-in.Sampling.Of(in.Rows.Row(k))
		if left < 0 {
			break
		}
	}
	return time
}

// roundDown keeps two significant digits, so that a time is no one patient's.
func roundDown(time float64) float64 {
	if time <= 0 {
		return 0
	}
	scale := math.Pow10(1 - int(math.Floor(math.Log10(time))))
	v, _ := strconv.ParseFloat(strconv.FormatFloat(math.Floor(time*scale)/scale, 'g', 2, 64), 64)
	return v
}

// reach returns, for each row of the region, the last time to which it would be followed under p.
// Of a set's treatments, that is the row's own if it is one of them, and else the likeliest.
func (in *Inputs) reach(p *plan.Plan, o *score.Outcome) []float64 {
	reach := slices.Repeat([]float64{o.FollowUp.Horizon}, in.Rows.Len())
	for k, row := range in.Rows.All() {
		for _, c := range p.Action(row) {
			arm := int(in.Given(row))
			if !c.Members[arm] {
				arm = slices.MaxFunc(c.Arms, func(a, b int) int { return cmp.Compare(in.Eta(k)[a], in.Eta(k)[b]) })
			}
			reach[k] = min(reach[k], o.Reach(k, arm))
		}
	}
	return reach
}

// describeGroup says in a few conditions which of the region's rows are marked, or nothing if no few do.
func (in *Inputs) describeGroup(marked []bool) notice.Text {
	const mostlyMarked, goodAccuracy = 0.8, 0.8
	x := region.RuleColumns(in.Table.With(in.Covariates...)).Subset(in.Rows.InTable())
	fit, err := overlap.Coverage(in.ctx, x, marked, overlap.Options{Keep: mostlyMarked, Lambda0: overlap.Fixed(0.1), Lambda1: overlap.Fixed(0.05)})
	if err != nil || !(fit.HeldOutAccuracy >= goodAccuracy) {
		return notice.Format("")
	}
	var clauses []string
	for _, clause := range fit.Clauses {
		clauses = append(clauses, allOf(clause.Conditions))
	}
	return notice.Format(", mostly those with %s", notice.Condition(strings.Join(clauses, ", or with ")))
}

// controlDiffers warns of a negative control on which two policies differ. Treatment cannot affect
// it, so the difference is confounding (Lipsitch, Tchetgen Tchetgen and Cohen 2010). The test is
// simultaneous over all the controls' differences, so that it errs in 5% of studies however many they are.
func controlDiffers(in *Inputs, log *notice.Log) {
	var pairs []infer.Pair
	for _, t := range in.Differences() {
		if t.Outcome.Control {
			pairs = append(pairs, t.Pair)
		}
	}
	if len(pairs) == 0 {
		return
	}
	limit, told := in.DR.Simultaneous(pairs, in.Settings.Seed), map[*score.Outcome]bool{}
	for at, t := range in.Targets {
		if t.Baseline == nil || !t.Outcome.Control || in.Withdrawn[at] || told[t.Outcome] {
			continue
		}
		if z := math.Abs(in.DR.Values[t.Pair.A]-in.DR.Values[t.Pair.B]) / in.SE(t); in.SE(t) > 0 && z > limit {
			told[t.Outcome] = true
			log.Warn("control_differs", "The negative control %q differs between %s and %s by %s standard errors, although treatment cannot affect it. "+
				"So the patients who get different treatments differ in a way that the covariates miss, and the other results are likely "+
				"confounded too. Add what drives both treatment and that outcome as a column.",
				notice.Column(t.Outcome.Name), notice.Policy(t.Plan.Name), notice.Policy(t.Baseline.Name), notice.Number("%.1f", z))
		}
	}
}
