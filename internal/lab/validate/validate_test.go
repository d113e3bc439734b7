package validate

import (
	"context"
	"math"
	"testing"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
)

// A few cohorts cannot tell 95% from 93%. Pooled over some 40 quantities each, they do show a bias
// of one standard error, or standard errors that are out by a third.
func TestIntervalsHoldTheTruth(t *testing.T) {
	for _, d := range []design{separateDesign(), clusteredDesign()} {
		runs, err := d.simulate(t.Context(), 12)
		if err != nil {
			t.Fatal(err)
		}
		var comparisons []comparison
		var bounds []boundsAndTruth
		for _, o := range d.outcomes {
			bounds = append(bounds, series{outcome: o, runs: runs}.bounds()...)
			for _, q := range quantities(o) {
				for _, r := range runs {
					comparisons = append(comparisons, r.comparisons[q])
				}
			}
		}
		coverage := experiment.Share(comparisons, func(s comparison) bool { return s.held })
		spread := math.Sqrt(experiment.Mean(comparisons, func(s comparison) float64 { return s.deviation * s.deviation / (s.se * s.se) }))
		if !(coverage >= 0.88 && spread > 0.75 && spread < 1.25) {
			t.Errorf("%s: coverage is %.3f, and errors are %.2f standard errors", d.name, coverage, spread)
		}
		if held := experiment.Share(bounds, boundsAndTruth.heldByInterval); !(held >= 0.95) {
			t.Errorf("%s: %.3f of the bounds for all patients hold the truth", d.name, held)
		}
	}
}

func TestTheSimulationIsConfounded(t *testing.T) {
	d := controls()[0]
	runs, err := d.simulate(t.Context(), 3)
	if err != nil {
		t.Fatal(err)
	}
	if r := performanceOf(runs, quantity{fixedPolicy, ope.UsualCare, days.String(), ope.DR, ope.Difference}); !(r.bias < -2) {
		t.Errorf("%s, and the bias is only %.2f standard errors", d.name, r.bias)
	}
}

// The truth is computed from the means, so the draws must have them.
func TestOutcomesHaveTheirMeans(t *testing.T) {
	rng := newRandom(1, freshStream)
	visits := drawVisits(rng, 50_000)
	for m := range measures {
		var errors []float64
		for i, v := range visits {
			errors = append(errors, m.draw(v, i%arms, correlatedNormal(rng, rng.NormFloat64(), noiseCorrelation))-m.mean(v, i%arms))
		}
		self := func(e float64) float64 { return e }
		if z := experiment.Mean(errors, self) / experiment.SD(errors, self) * math.Sqrt(float64(len(errors))); !(math.Abs(z) < 3) {
			t.Errorf("%s: draws are %.1f standard errors from their means", m, z)
		}
	}
}

func TestHiddenFlagChangesTheOddsByGamma(t *testing.T) {
	odds := func(p float64) float64 { return p / (1 - p) }
	for _, e := range []float64{0.01, 0.3, 0.9} {
		with, without, share := confoundedPropensities(e, 3)
		if got := math.Abs(odds(with)/odds(e)-3) + math.Abs(odds(e)/odds(without)-3) + math.Abs(share*with+(1-share)*without-e); !(got < 1e-12) {
			t.Errorf("e = %v: %v, %v, %v", e, with, without, share)
		}
	}
}

func TestBoundsHoldUnderHiddenConfounding(t *testing.T) {
	const cohorts = 6
	results, err := simulateConfounded(t.Context(), 3, cohorts)
	if err != nil {
		t.Fatal(err)
	}
	for j, o := range hiddenOutcomes() {
		count := func(f func(confoundedRun) bool) int { return experiment.Count(results[j], f) }
		if count(confoundedRun.collapsesToDR) != cohorts || count(confoundedRun.heldByDR) > 1 {
			t.Errorf("%s: Γ = 1 is dr in %d cohorts, and dr is right in %d", o.column(), count(confoundedRun.collapsesToDR), count(confoundedRun.heldByDR))
		}
		if o.correlation < 1 {
			if count(confoundedRun.held) != cohorts {
				t.Errorf("%s: the bounds hold the truth in %d of %d cohorts", o.column(), count(confoundedRun.held), cohorts)
			}
			continue
		}
		// The worst case is the upper bound itself, so neither a looser nor a tighter one passes.
		excess := experiment.Mean(results[j], func(c confoundedRun) float64 { return (float64(c.High) - c.truth) / float64(c.IntervalHigh-c.High) })
		if !(math.Abs(excess) < 1) {
			t.Errorf("%s: the upper bound is %.2f margins of error from the truth", o.column(), excess)
		}
	}
}

func TestAGroupThatNeverGetsTheTreatmentIsNoticed(t *testing.T) {
	for _, g := range groups() {
		s, err := g.withhold(t.Context(), 1, unseenRows/2, 0.009)
		if err != nil {
			t.Fatal(err)
		}
		if s.silent() {
			t.Errorf("%s: %d members stay in the region with no warning, and could move dr by %.2f SE", g.name, s.stayed, s.maxShift)
		}
	}
}

func TestThinnedTrials(t *testing.T) {
	for _, tr := range []trial{strokeTrial(), hivTrial()} {
		publicdata.Path(t, tr.file)
		runs, err := tr.thin(t.Context(), tr.seeds/10)
		if err != nil {
			t.Fatal(err)
		}
		crude := experiment.Mean(runs, func(r thinning) float64 { return float64((r.crude.Value - r.full.Value) / r.crude.SE) })
		if held := experiment.Share(runs, thinning.heldByDR); !(held >= 0.8 && math.Abs(crude) > 2) {
			t.Errorf("%s: dr holds the trial's answer in %.2f of the thinnings; the crude contrast is %.1f SE off", tr.name, held, crude)
		}
	}
}

// The limit is the project's target; docs/validation.md has the measured figure.
func TestACICError(t *testing.T) {
	publicdata.Path(t, "acic")
	if testing.Short() {
		t.Skip("it takes about 45 seconds of CPU")
	}
	runs, err := experiment.Repeat(t.Context(), acicInstances, analyseACIC)
	if err != nil {
		t.Fatal(err)
	}
	if rmse := acicRMSE(runs); !(rmse < 0.008) {
		t.Errorf("the RMSE is %.4f standard deviations of the outcome, want under 0.008", rmse)
	}
}

// The figures are those of the analyses in Hernán and Robins, Causal Inference: What If.
func TestNHEFS(t *testing.T) {
	publicdata.Path(t, "nhefs.csv")
	publicdata.Path(t, "nhefs_propensity.csv")
	supplied, fitted := textbooks()
	e, _, err := supplied.analyse(t.Context())
	if err != nil || !(math.Abs(float64(e.Value)-3.440535) < 5e-7 && math.Abs(float64(e.SE)-0.5255) < 5e-5) {
		t.Errorf("with the book's propensities: %+v (%v)", e, err)
	}
	e, _, err = fitted.analyse(t.Context())
	if err != nil || !holds(2.47, 4.53, float64(e.Value)) {
		t.Errorf("with fitted models: %+v (%v)", e, err)
	}
}

// Six cohorts can show only a gross bias; docs/validation.md has the finer figures.
func TestHardCasesAreAdjustedForOrWarnedOf(t *testing.T) {
	for _, h := range hardCases() {
		if testing.Short() && h.rows > 1000 {
			continue
		}
		runs, err := experiment.Repeat(t.Context(), 6, func(ctx context.Context, seed uint64) (hardRun, error) {
			rng := newRandom(seed, hardStream)
			return h.draw(rng, h.rows).analyse(ctx, rng, ope.Study{Repeats: 1}) // the bias does not depend on the repeats
		})
		if err != nil {
			t.Fatal(err)
		}
		bias := experiment.Mean(runs, func(v hardRun) float64 { return v.deviation / v.se })
		if warned := experiment.Share(runs, func(v hardRun) bool { return v.warned }); !(math.Abs(bias) < 1.5) && warned < 0.8 {
			t.Errorf("%s, %d rows: a bias of %.1f standard errors, warned of in %.2f of cohorts", h.name, h.rows, bias, warned)
		}
	}
}
