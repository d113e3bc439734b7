package model

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/model/boost"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/regression"
	"github.com/opekit/opekit/internal/model/training"
)

const (
	// Each weight is tried at this many even steps below 1. Coarse grids leave a row's own label next to no say.
	richSteps, blendSteps, scaleSteps = 4, 5, 10

	minGainRows = 4 // in one row's mean loss: about the noise in the gain of a model that knows nothing
)

// A recipe says which models are fitted.
type recipe struct{ regression, boosting, undersmooth bool }

// An ensemble holds every fold's models, and the weights that combine their scores, as in stacking
// (Wolpert 1992; Breiman 1996). With each part's scores taken less the base, a row's score is
//
//	base + scale·((1−blend)·((1−richWeight)·plain + richWeight·rich) + blend·(WarmStart·rich + trees)).
type ensemble struct {
	members    []member
	lanes      int
	richWeight float64 // the weight of the regression with interactions against the one without
	blend      float64 // the weight of boosting against those
	scale      float64 // the weight of all against a model with no covariates
}

// A member is the models that never saw one fold.
type member struct {
	base           []float32
	regression.Fit                      // zero under "boosting"
	trees          []boost.Tree         // grown from WarmStart times the rich regression
	correction     *regression.Additive // added to the combined prediction, if undersmoothed
}

// parts are the scores that a member's models give some rows, less the base.
type parts struct{ plain, rich, trees []float32 }

// fitEnsemble trains each fold's regression, boosts from it, and chooses the weights.
func fitEnsemble(ctx context.Context, s *training.Sample, r recipe) (*ensemble, error) {
	e := &ensemble{members: make([]member, len(s.Starts)-1), lanes: s.Lanes, richWeight: 1, scale: 1}
	growers, losses := make([]*boost.Grower, len(e.members)), make([]float64, len(e.members))
	var scratch *training.Fold
	err := s.EachFold(ctx, func(k int) (err error) {
		f, m := s.NewFold(k), &e.members[k]
		m.base, losses[k] = f.Base, math.Inf(1)
		if k == 0 {
			scratch = f
		}
		if r.boosting {
			growers[k] = boost.NewGrower(f)
		}
		if r.regression {
			m.Fit, err = regression.Train(ctx, f, growers[k])
		}
		if err == nil && r.regression && r.boosting {
			training.Repeat(f.Scores, f.Base)
			m.Rich.AddScores(f.Scores, s.Frame, s.Lanes)
			losses[k] = f.Differentiate(f.Lo, f.Hi)
			f.ShrinkScores(boost.WarmStart)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if r.boosting {
		trees, err := boost.Train(ctx, growers, floats.Sum(losses))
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
	return e, e.weigh(ctx, scratch, r)
}

// parts scores the rows of f with those of member k's models that have any weight.
func (e *ensemble) parts(k int, f *features.Frame) parts {
	m, n := &e.members[k], f.Len()*e.lanes
	p := parts{rich: make([]float32, n), trees: make([]float32, n)}
	p.plain = p.rich
	if m.Rich != nil {
		m.Rich.AddScores(p.rich, f, e.lanes)
	}
	if m.Plain != m.Rich {
		p.plain = make([]float32, n)
		m.Plain.AddScores(p.plain, f, e.lanes)
	}
	if e.blend > 0 {
		boost.AddTrees(p.trees, m.trees, f, e.lanes)
	}
	return p
}

// combine sets scores to the weighted sum of member k's parts.
func (e *ensemble) combine(scores []float32, k int, p parts) {
	linear := e.scale * (1 - e.blend)
	plain, trees := float32(linear*(1-e.richWeight)), float32(e.scale*e.blend)
	rich := float32(linear*e.richWeight + e.scale*e.blend*boost.WarmStart)
	training.Repeat(scores, e.members[k].base)
	for i := range scores {
		scores[i] += plain*p.plain[i] + rich*p.rich[i] + trees*p.trees[i]
	}
}

// weigh chooses the weights by held-out loss, overwriting the scores of scratch. The scale falls where the
// models have fitted noise, as in a randomised trial, or where rows repeat within clusters.
func (e *ensemble) weigh(ctx context.Context, scratch *training.Fold, r recipe) error {
	s, held := scratch.Sample, make([]parts, len(e.members))
	err := s.EachFold(ctx, func(k int) error {
		held[k] = e.parts(k, features.NewFrame(s.Design, s.Source[s.Starts[k]:s.Starts[k+1]]))
		return nil
	})
	if err != nil {
		return err
	}
	loss := func() float64 {
		for k := range e.members {
			e.combine(scratch.Scores[s.Starts[k]*s.Lanes:s.Starts[k+1]*s.Lanes], k, held[k])
		}
		return scratch.Differentiate(0, s.Len())
	}
	// The loss is convex in each weight, so walking down from 1 finds its best value.
	lower := func(weight *float64, steps int) {
		*weight = 1
		least := loss()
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
	}
	if r.regression && r.boosting {
		boosted := e.blend > 0
		e.blend = 0
		lower(&e.richWeight, richSteps)
		if boosted {
			lower(&e.blend, blendSteps)
		}
	}
	lower(&e.scale, scaleSteps)
	minGain := minGainRows * scratch.DesignEffect
	// Use the marginal shares unless the model beats them by more than minGain.
	if chosen, fitted := e.scale, loss(); s.Link == training.Softmax {
		e.scale = 0
		if loss()-fitted > minGain*fitted/s.EffectiveRows() {
			e.scale = chosen
		}
	}
	if e.scale == 0 && r.regression {
		e.blend = 0
	}
	return ctx.Err()
}

// predict returns every row's predictions, rows × arms, each from the member that never saw it.
// shift is added to each arm's scores.
func (e *ensemble) predict(ctx context.Context, p *training.Problem, shift []float64) ([]float64, error) {
	arms := p.ArmsSeen()
	values := make([]float64, len(p.Arm)*arms, len(p.Arm)*p.Arms)
	err := training.InChunks(ctx, len(p.Arm), 4*training.BlockRows, func(lo, hi int) {
		byFold := make([][]int32, p.FoldCount)
		for row := lo; row < hi; row++ {
			byFold[p.Folds[row]] = append(byFold[p.Folds[row]], int32(row))
		}
		for k, rows := range byFold {
			f, scores := features.NewFrame(p.Design, rows), make([]float32, len(rows)*e.lanes)
			e.combine(scores, k, e.parts(k, f))
			for i, row := range rows {
				out := values[int(row)*arms:][:arms]
				for a := range out {
					out[a] = float64(scores[i*e.lanes+a]) + shift[a]
				}
				p.Link.Invert(out)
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
