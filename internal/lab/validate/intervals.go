package validate

import (
	"context"
	"math"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

const cohortRows = 1500

// The policies whose intervals are checked.
const (
	fixedPolicy = "fixed"
	mixedPolicy = "mixed"
	anyOfPolicy = "any of"
)

func intervalCandidates() []candidate {
	return []candidate{
		{fixedPolicy, "treatments A, B input age: number when age >= 65 give B otherwise give A", func(v visit) [arms]float64 {
			return [arms]float64{armA: indicator(v.age < 65), armB: indicator(v.age >= 65)}
		}},
		{mixedPolicy, "treatments B, C otherwise give 70% B, 30% C", func(visit) [arms]float64 {
			return [arms]float64{armB: 0.7, armC: 0.3}
		}},
		{anyOfPolicy, "treatments A, C otherwise give any of A, C", func(v visit) [arms]float64 {
			p := v.propensities()
			return [arms]float64{armA: p[armA] / (p[armA] + p[armC]), armC: p[armC] / (p[armA] + p[armC])}
		}},
	}
}

// An outcome is a column of a simulated cohort.
type outcome struct {
	measure
	gaps bool
}

func (o outcome) column() string {
	if o.gaps {
		return o.String() + " with gaps"
	}
	return o.String()
}

// A design is a way to draw cohorts and to analyse them.
type design struct {
	name      string
	clustered bool
	outcomes  []outcome
	study     ope.Study
}

func separateDesign() design {
	return design{name: "One row a patient", outcomes: []outcome{{failure, false}, {days, false}, {failure, true}}}
}

func clusteredDesign() design {
	return design{name: "Repeat visits", clustered: true, outcomes: []outcome{{failure, false}, {days, true}}, study: ope.Study{ID: "patient"}}
}

// How alike the visits of one patient are, in the clustered design.
const (
	mostVisits        = 6
	sameTreatmentDraw = 0.7 // the chance that a visit reuses the patient's own draw for the treatment
	noiseCorrelation  = 0.7 // the correlation of a visit's outcome noise with the patient's
)

func (d design) draw(seed uint64) (*cohort.Table, error) {
	rng, most := newRandom(seed, separateStream), 1
	if d.clustered {
		rng, most = newRandom(seed, clusteredStream), mostVisits
	}
	var visits []visit
	var ids, treatments []string
	y := make([][]float64, len(d.outcomes))
	for id := 0; len(visits) < cohortRows; id++ {
		patient, preference := drawPatient(rng), rng.Float64()
		shared := [measures]float64{rng.NormFloat64(), rng.NormFloat64()}
		for range min(1+rng.IntN(most), cohortRows-len(visits)) {
			v, u := patient.nextVisit(rng), preference
			if rng.Float64() >= sameTreatmentDraw {
				u = rng.Float64()
			}
			arm := pick(v.propensities(), u)
			visits, ids, treatments = append(visits, v), append(ids, "p"+strconv.Itoa(id)), append(treatments, armName(arm))
			for j, o := range d.outcomes {
				value := o.draw(v, arm, correlatedNormal(rng, shared[o.measure], noiseCorrelation))
				if o.gaps && rng.Float64() >= v.recorded(arm) {
					value = math.NaN()
				}
				y[j] = append(y[j], value)
			}
		}
	}
	columns := []*cohort.Column{cohort.Categories("treatment", treatments)}
	if d.study.ID != "" {
		columns = append(columns, cohort.Categories(d.study.ID, ids))
	}
	for j, o := range d.outcomes {
		columns = append(columns, cohort.Numbers(o.column(), y[j]))
	}
	return tabulate(visits, columns...)
}

// A quantity is a value, if it has no baseline, or a contrast.
type quantity struct{ policy, baseline, outcome, estimator, scale string }

// A comparison compares one estimate with its truth.
type comparison struct {
	deviation, se float64 // the estimate less the truth, and its stated standard error
	held          bool    // the 95% interval holds the truth
}

func compareWithTruth(e ope.Estimate, truth float64) comparison {
	return comparison{float64(e.Value) - truth, float64(e.SE), holds(e.Low, e.High, truth)}
}

// A replicate compares one cohort's results with the truth.
type replicate struct {
	comparisons map[quantity]comparison
	// simultaneousMissed holds the families, by estimator and scale, in which a simultaneous interval missed.
	simultaneousMissed map[quantity]bool
	// bounds are the all-patient bounds, each with its truth.
	bounds       map[quantity]boundsAndTruth
	region, leak float64
	warned       bool // of confounding that the models left
}

type boundsAndTruth struct {
	ope.Range
	truth float64
}

func (b boundsAndTruth) held() bool           { return holds(b.Low, b.High, b.truth) }
func (b boundsAndTruth) heldByInterval() bool { return holds(b.IntervalLow, b.IntervalHigh, b.truth) }

// simulate draws and analyses the cohorts of the seeds 1 to cohorts.
func (d design) simulate(ctx context.Context, cohorts int) ([]replicate, error) {
	candidates := intervalCandidates()
	fresh, err := newPopulation(append(intervalCandidates(), candidate{name: ope.UsualCare, chances: visit.propensities})...)
	if err != nil {
		return nil, err
	}
	everyone, study := fresh.everyone(), d.study
	for _, o := range d.outcomes {
		study.Outcomes = append(study.Outcomes, ope.Outcome{Column: o.column()})
	}
	return experiment.Repeat(ctx, cohorts, func(ctx context.Context, seed uint64) (replicate, error) {
		t, err := d.draw(seed)
		if err != nil {
			return replicate{}, err
		}
		res, err := compare(ctx, t, study, candidates...)
		if err != nil {
			return replicate{}, err
		}
		region, err := fresh.onRegion(ctx, res)
		return d.score(res, region, everyone), err
	})
}

func (d design) score(res *ope.Result, region, everyone truth) replicate {
	measureOf := map[string]measure{}
	for _, o := range d.outcomes {
		measureOf[o.column()] = o.measure
	}
	r := replicate{
		comparisons: map[quantity]comparison{}, simultaneousMissed: map[quantity]bool{}, bounds: map[quantity]boundsAndTruth{},
		region: float64(res.Patients.InRegion) / cohortRows, leak: float64(res.Coverage.Leak), warned: warnsOfConfounding(res),
	}
	for _, v := range res.Values {
		r.comparisons[quantity{policy: v.Policy, outcome: v.Outcome, estimator: v.Estimator}] = compareWithTruth(v.Estimate, region[v.Policy][measureOf[v.Outcome]])
	}
	for _, c := range res.Contrasts {
		m := measureOf[c.Outcome]
		want := region.difference(c.Policy, c.Baseline, m)
		if c.Scale == ope.Ratio {
			want = region[c.Policy][m] / region[c.Baseline][m]
		}
		r.comparisons[quantity{c.Policy, c.Baseline, c.Outcome, c.Estimator, c.Scale}] = compareWithTruth(c.Estimate, want)
		if !holds(c.SimultaneousLow, c.SimultaneousHigh, want) {
			r.simultaneousMissed[quantity{estimator: c.Estimator, scale: c.Scale}] = true
		}
	}
	for _, b := range res.Bounds {
		q := quantity{policy: b.Policy, baseline: nameOf(b.Baseline), outcome: b.Outcome}
		r.bounds[q] = boundsAndTruth{b.Range, everyone.difference(q.policy, q.baseline, measureOf[b.Outcome])}
	}
	return r
}

// A performance summarises one quantity's estimates over all cohorts (Morris, White and Crowther 2019).
type performance struct {
	coverage float64 // the share of intervals that hold the truth
	bias     float64 // mean(estimate − truth) ÷ mean(SE)
	seRatio  float64 // mean(SE) ÷ SD(estimate − truth); 1 if the stated errors are right
}

func performanceOf(runs []replicate, q quantity) performance {
	deviation := func(r replicate) float64 { return r.comparisons[q].deviation }
	se := experiment.Mean(runs, func(r replicate) float64 { return r.comparisons[q].se })
	return performance{
		coverage: experiment.Share(runs, func(r replicate) bool { return r.comparisons[q].held }),
		bias:     experiment.Mean(runs, deviation) / se,
		seRatio:  se / experiment.SD(runs, deviation),
	}
}

// simultaneousCoverage returns the share of cohorts in which all of a family's simultaneous intervals held.
func simultaneousCoverage(runs []replicate, estimator, scale string) float64 {
	return experiment.Share(runs, func(r replicate) bool { return !r.simultaneousMissed[quantity{estimator: estimator, scale: scale}] })
}
