// Package score gives each row of the region its terms under each policy: importance weights, and
// the summands of the is, snis and dr estimators. Every estimate is then a mean or a ratio of such
// terms. docs/method.md has the formulas.
package score

import (
	"cmp"
	"context"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
)

// Scores holds the doubly robust terms of each plan and outcome.
type Scores struct {
	*Weighted
	Outcomes []*Outcome
	// Targets lists the value of each plan, and then each difference, with outcomes varying fastest.
	Targets []Target
	// DR holds the doubly robust values with their covariance, in the order of Targets.
	DR *infer.Joint

	dr      [][]float64   // in that order, then by row of the region
	splitDR [][][]float64 // the same, then from each split alone, then by row; empty with one split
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
		if err := cmp.Or(o.CheckHorizon(w.Region), w.checkRecorded(o)); err != nil {
			return nil, err
		}
		terms, err := outcome.Fit(ctx, o, w.Region, x, model)
		if err != nil {
			return nil, err
		}
		if err := w.checkFollowed(terms); err != nil {
			return nil, err
		}
		z.Outcomes = append(z.Outcomes, &Outcome{terms, spreadOf(w.Region, terms)})
	}
	for _, p := range w.Plans {
		for _, o := range z.Outcomes {
			var bySplit [][]float64
			for _, m := range z.splits(o) {
				bySplit = append(bySplit, z.doublyRobust(p, m))
			}
			z.dr, z.splitDR = append(z.dr, z.doublyRobust(p, z.averaged(o))), append(z.splitDR, bySplit)
		}
	}
	z.Targets = z.targets()
	z.DR = w.Sample.Joint(len(z.dr), func(at int) infer.Terms { return infer.Terms{Num: z.dr[at]} })
	z.DR.AddSplits(len(z.splitDR[0]), func(at, split int) infer.Terms { return infer.Terms{Num: z.splitDR[at][split]} })
	return z, nil
}

// models are the propensities and one outcome's predictions, from one split or averaged over all.
type models struct {
	eta rows.ByArm
	*outcome.Predictions
}

// averaged returns the models from which the estimates are made.
func (z *Scores) averaged(o *Outcome) models { return models{z.Propensities.ByArm, o.Predictions} }

// splits returns the models of each split, if there are several. They serve only to measure how far
// an estimate depends on the split.
func (z *Scores) splits(o *Outcome) []models {
	if len(o.Splits) < 2 {
		return nil
	}
	all := make([]models, len(o.Splits))
	for split, p := range o.Splits {
		all[split] = models{z.Propensities.ByArm, p}
		if z.Propensities.Splits != nil {
			all[split].eta = z.Propensities.Splits[split]
		}
	}
	return all
}

// doublyRobust returns the augmented inverse-probability terms (Robins, Rotnitzky and Zhao 1994;
// Dudík, Langford and Li 2011), Σ_S p_S·(m_S + 1[T ∈ S]·(Y − m_S)/η_S), for each row of the region.
func (z *Scores) doublyRobust(p *plan.Plan, m models) []float64 {
	terms := make([]float64, z.Rows.Len())
	for k, row := range z.Rows.All() {
		for _, c := range p.Action(row) {
			term := m.Pseudo(k) // the model cancels exactly for usual care
			if !c.All {
				term = m.Mean(k, c.Set)
				if c.Members[z.Given(row)] {
					term += (m.Pseudo(k) - term) / c.Propensity(m.eta.Of(z.Rows.Parent(k)))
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
	terms := func(p *plan.Plan, m models) infer.Terms {
		for k, row := range z.Rows.All() {
			num[k], den[k] = 0, m.Reweigh(k, p.Action(row).Weight(m.eta.Of(z.Rows.Parent(k)), z.Given(row)))
			if m.Known(row) {
				num[k] = den[k] * m.Y(row)
			}
		}
		if !normalised {
			return infer.Terms{Num: num}
		}
		return infer.Terms{Num: num, Den: den}
	}
	joint := z.Sample.Joint(len(z.dr), func(at int) infer.Terms { return terms(z.Targets[at].Plan, z.averaged(z.Targets[at].Outcome)) })
	joint.AddSplits(len(z.splitDR[0]), func(at, split int) infer.Terms {
		return terms(z.Targets[at].Plan, z.splits(z.Targets[at].Outcome)[split])
	})
	return joint
}

// RiskAt returns each plan's doubly robust terms of the risk by one of a censored outcome's Times.
func (z *Scores) RiskAt(o *Outcome, time int) map[*plan.Plan][]float64 {
	terms, m := map[*plan.Plan][]float64{}, models{z.Propensities.ByArm, o.RiskAt(time)}
	for _, p := range z.Plans {
		terms[p] = z.doublyRobust(p, m)
	}
	return terms
}
