package model

import (
	"context"
	"math"
)

// A recipe says which models are fitted.
type recipe struct{ regression, boosting, undersmooth bool }

// An ensemble holds every fold's models, and the weights that combine their scores.
type ensemble struct {
	members []member
	lanes   int
	detail  float64 // the weight of the rich regression against the plain
	blend   float64 // the weight of boosting against those
	trust   float64 // the weight of all against a model with no covariates
}

// A member is the models that never saw one fold.
type member struct {
	base        []float32
	plain, rich *additive // regressions without and with interactions; the same if it has none, or nil
	trees       []tree    // grown from headStart times the rich regression
	effects     effects
	correction  *additive // to the mean of them all, if undersmoothed
}

// parts are the scores that a member's models give some rows, less the base.
type parts struct{ plain, rich, trees []float32 }

func fitEnsemble(ctx context.Context, s *sample, r recipe) (*ensemble, error) {
	e := &ensemble{members: make([]member, len(s.starts)-1), lanes: s.lanes, detail: 1, trust: 1}
	folds, losses := make([]*fold, len(e.members)), make([]float64, len(e.members))
	err := inParallel(ctx, len(folds), func(k int) error {
		f, m := s.newFold(k), &e.members[k]
		folds[k], m.base, losses[k] = f, f.base, math.Inf(1)
		if r.regression {
			if err := m.fitRegressions(ctx, f, r.boosting); err != nil {
				return err
			}
		}
		if r.regression && r.boosting {
			repeat(f.scores, f.base)
			m.rich.addScores(f.scores, s.frame, s.lanes)
			losses[k] = f.differentiate(f.lo, f.hi)
			f.retreat(headStart)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if r.boosting {
		rival := 0.0
		for _, loss := range losses {
			rival += loss
		}
		trees, err := boost(ctx, folds, rival)
		if err != nil {
			return nil, err
		}
		for k := range trees {
			e.members[k].trees = trees[k]
		}
		if !r.regression || len(trees[0]) > 0 {
			e.blend = 1
		}
	}
	return e, e.weigh(ctx, folds[0], r)
}

// parts scores the rows of f with those of member k's models that have any weight.
func (e *ensemble) parts(k int, f *frame) parts {
	m, n := &e.members[k], f.len()*e.lanes
	p := parts{rich: make([]float32, n), trees: make([]float32, n)}
	if p.plain = p.rich; m.rich != nil {
		m.rich.addScores(p.rich, f, e.lanes)
	}
	if m.plain != m.rich {
		p.plain = make([]float32, n)
		m.plain.addScores(p.plain, f, e.lanes)
	}
	if e.blend > 0 {
		addTrees(p.trees, m.trees, f, e.lanes)
	}
	return p
}

// combine sets scores to the weighted sum of member k's parts.
func (e *ensemble) combine(scores []float32, k int, p parts) {
	regressions := e.trust * (1 - e.blend)
	plain, trees := float32(regressions*(1-e.detail)), float32(e.trust*e.blend)
	rich := float32(regressions*e.detail + e.trust*e.blend*headStart)
	repeat(scores, e.members[k].base)
	for i := range scores {
		scores[i] += plain*p.plain[i] + rich*p.rich[i] + trees*p.trees[i]
	}
}

// weigh chooses the weights by held-out loss, with a spent fold as scratch. Trust falls where the
// models have fitted noise, as in a randomised trial, or where rows repeat within clusters.
func (e *ensemble) weigh(ctx context.Context, scratch *fold, r recipe) error {
	s, held := scratch.sample, make([]parts, len(e.members))
	err := inParallel(ctx, len(e.members), func(k int) error {
		held[k] = e.parts(k, newFrame(s.design, s.source[s.starts[k]:s.starts[k+1]]))
		return nil
	})
	if err != nil {
		return err
	}
	loss := func() float64 {
		for k := range e.members {
			e.combine(scratch.scores[s.starts[k]*s.lanes:s.starts[k+1]*s.lanes], k, held[k])
		}
		return scratch.differentiate(0, s.len())
	}
	// The loss is convex in each weight, so walking down from 1 finds its best value.
	lower := func(weight *float64, steps int) (gain float64) {
		*weight = 1
		first := loss()
		least := first
		for step := steps - 1; step >= 0 && ctx.Err() == nil; step-- {
			last := *weight
			*weight = float64(step) / float64(steps)
			next := loss()
			if next > least {
				*weight = last
				break
			}
			least = next
		}
		return (first - least) / least * float64(s.len())
	}
	if r.regression && r.boosting {
		boosted := e.blend > 0
		e.blend = 0
		if lower(&e.detail, 4); boosted {
			lower(&e.blend, 5)
		}
	}
	slight := 4 * scratch.clustering
	// Shrinking a model that has learned something is a bias, not worth a gain of a few rows' loss.
	if gain := lower(&e.trust, 10); gain < slight && e.trust > 0.65 {
		e.trust = 1
	}
	// Nor are propensities worth their noise if they beat the arms' shares by no more.
	if trust, fitted := e.trust, loss(); s.link == softmax {
		if e.trust = 0; loss()-fitted > slight*fitted/float64(s.len()) {
			e.trust = trust
		}
	}
	if e.trust == 0 && r.regression {
		e.blend = 0
	}
	return ctx.Err()
}

// predict returns every row's predictions, rows × arms, each from the member that never saw it.
// shift is added to each arm's scores.
func (e *ensemble) predict(ctx context.Context, p *problem, shift []float64) ([]float64, error) {
	arms := p.arms()
	values := make([]float64, len(p.arm)*arms, len(p.arm)*p.Arms)
	err := inChunks(ctx, len(p.arm), 4*blockRows, func(lo, hi int) {
		byFold := make([][]int32, p.folds)
		for row := lo; row < hi; row++ {
			byFold[p.Folds[row]] = append(byFold[p.Folds[row]], int32(row))
		}
		for k, rows := range byFold {
			f, scores := newFrame(p.Design, rows), make([]float32, len(rows)*e.lanes)
			e.combine(scores, k, e.parts(k, f))
			for i, row := range rows {
				out := values[int(row)*arms:][:arms]
				for a := range out {
					out[a] = float64(scores[i*e.lanes+a]) + shift[a]
				}
				p.link.invert(out)
			}
			e.correct(values, k, f, p)
		}
	})
	return values, err
}

// describe names the ensemble, given the name of its regression.
func (e *ensemble) describe(regression string) *Fit {
	fit := &Fit{Model: "blend", Blend: e.blend}
	switch e.blend {
	case 0:
		fit.Model = regression
	case 1:
		fit.Model = "boosting"
	}
	return fit
}
