package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
)

// power is the chance of a verdict at the detectable difference.
const power = 0.8

// A Forecast is what can be said of a difference before any outcome is tied to a patient.
type Forecast struct {
	Plan, Baseline *plan.Plan
	Margin         *outcome.Margin
	// SE is the standard error to expect, and Unrelated what it would be if the outcomes of one id's
	// rows were independent. Factor turns either into the detectable difference.
	SE, Unrelated, Factor float64
}

// Forecast returns a forecast of each difference, in the order of [Scores.Differences].
//
// Where treatment changes nothing, a row's doubly robust term of a difference is (w − w′)·(Y − μ), for the
// two plans' weights. With a share g of the outcomes recorded, and their overall variance σ² in place of
// what the model would leave, SE² = σ²/g · Σv²(w − w′)²/(Σv)². If ids repeat, the sum is taken over ids as
// well, as if each id had one outcome, and the greater counts. The detectable difference is (q + z₀.₈)·SE,
// where q is the half-width of the interval that verdicts rest on, with outcomes taken as independent.
func (w *Weighted) Forecast(margins []*outcome.Margin) ([]Forecast, error) {
	weights := func(at int) infer.Terms { return infer.Terms{Num: w.Weights[w.Plans[at]].W} }
	byID := w.Sample.Joint(len(w.Plans), weights)
	byRow := infer.NewSample(w.Rows.Len(), nil, w.Sampling.Select(w.Rows.InTable())).Joint(len(w.Plans), weights)
	var all []Forecast
	families := map[bool][]infer.Pair{} // negative controls are a family of their own
	for p, baseline := range w.comparisons() {
		pair := infer.Pair{A: slices.Index(w.Plans, p), B: slices.Index(w.Plans, baseline), SlopeA: 1, SlopeB: -1}
		for j, m := range margins {
			if m.Recorded < fewestEffective {
				return nil, region.NoEvidence("outcome %q is recorded in fewer than %d rows; choose another outcome", m.Name, fewestEffective)
			}
			sd := math.Sqrt(m.Variance / w.recordedShare(m))
			all = append(all, Forecast{Plan: p, Baseline: baseline, Margin: m, SE: sd * max(byID.PairSE(pair), byRow.PairSE(pair)), Unrelated: sd * byRow.PairSE(pair)})
			families[m.Control] = append(families[m.Control], infer.Pair{A: pair.A + j*len(w.Plans), B: pair.B + j*len(w.Plans), SlopeA: 1, SlopeB: -1})
		}
	}
	single := w.Sample.Quantile()
	quantile := map[bool]float64{false: single, true: single}
	if len(w.Policies) > 1 {
		joint := byID.IndependentCopies(len(margins))
		for control, pairs := range families {
			quantile[control] = joint.Simultaneous(pairs, w.Settings.Seed)
		}
	}
	for at, f := range all {
		all[at].Factor = quantile[f.Margin.Control] + distuv.UnitNormal.Quantile(power)
	}
	return all, nil
}

// recordedShare returns the share of rows that have an outcome. Joining rows fills one's blanks from
// another, so the values are then shared among the rows that remain.
func (w *Weighted) recordedShare(m *outcome.Margin) float64 {
	if len(w.Table.Preparation().JoinRows) > 0 {
		return min(1, float64(m.Recorded)/float64(w.Table.Len()))
	}
	return float64(m.Recorded) / float64(m.Recorded+m.Blank)
}
