// Package score gives each row of the region its terms under each policy: importance weights, and
// the summands of the is, snis and dr estimators. Every estimate is then a mean or a ratio of such
// terms. docs/method.md has the formulas.
package score

import (
	"context"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
)

// Scores holds the doubly robust terms of each plan and outcome.
type Scores struct {
	*Weighted
	Outcomes []*Outcome
	// Targets lists the value of each plan, and then each difference, with outcomes varying fastest.
	Targets []Target
	// DR holds the doubly robust values with their covariance, in the order of Targets.
	DR *infer.Joint

	dr [][]float64 // in that order, then by row of the region
}

// An Outcome is an outcome's terms, with how it varies in the region.
type Outcome struct {
	*outcome.Terms
	Spread Spread
}

// Score fits each outcome's models, and gives the rows their terms.
func Score(ctx context.Context, w *Weighted, x *region.Features, outcomes []*outcome.Outcome, model string) (*Scores, error) {
	z := &Scores{Weighted: w}
	for _, o := range outcomes {
		if err := w.checkRecorded(o); err != nil {
			return nil, err
		}
		terms, err := outcome.Fit(ctx, o, w.Region, x, model)
		if err != nil {
			return nil, err
		}
		z.Outcomes = append(z.Outcomes, &Outcome{terms, spreadOf(w.Region, terms)})
	}
	for _, p := range w.Plans {
		for _, o := range z.Outcomes {
			z.dr = append(z.dr, z.doublyRobust(p, o))
		}
	}
	z.DR = w.Sample.Joint(len(z.dr), func(at int) infer.Terms { return infer.Terms{Num: z.dr[at]} })
	z.Targets = z.targets()
	return z, nil
}

// doublyRobust returns the augmented inverse-probability terms (Robins, Rotnitzky and Zhao 1994;
// Dudík, Langford and Li 2011), Σ_S p_S·(m_S + 1[T ∈ S]·(Y − m_S)/η_S), for each row of the region.
func (z *Scores) doublyRobust(p *plan.Plan, o *Outcome) []float64 {
	terms := make([]float64, z.Rows.Len())
	for k, row := range z.Rows.All() {
		eta := z.Eta(k)
		for _, c := range p.Action(row) {
			term := o.Pseudo[k] // the model cancels exactly for usual care
			if !c.All {
				term = c.Mean(eta, o.Mu(k))
				if c.Members[z.Given(row)] {
					term += (o.Pseudo[k] - term) / c.Propensity(eta)
				}
			}
			terms[k] += c.Share * term
		}
	}
	return terms
}

// ImportanceSampling returns the values by importance sampling, mean(wY), in the order of
// [Scores.DR]; or, if normalised, by its self-normalised form, ΣwY / Σw. w is multiplied by R/g.
func (z *Scores) ImportanceSampling(normalised bool) *infer.Joint {
	num, den := make([]float64, z.Rows.Len()), make([]float64, z.Rows.Len())
	return z.Sample.Joint(len(z.dr), func(at int) infer.Terms {
		o, weights := z.Targets[at].Outcome, z.Weights[z.Targets[at].Plan].W
		for k, row := range z.Rows.All() {
			num[k], den[k] = 0, o.Reweigh(k, weights[k])
			if o.Known(row) {
				num[k] = den[k] * o.Y(row)
			}
		}
		if !normalised {
			return infer.Terms{Num: num}
		}
		return infer.Terms{Num: num, Den: den}
	})
}
