package model

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/regression"
	"github.com/opekit/opekit/internal/model/training"
)

// maxIndicatorsPerRow is where the indicators begin to outrun the correction's budget of free
// coefficients, so that some confounding by them is left.
const maxIndicatorsPerRow = 0.15

// Doubts are signs of a bias that undersmoothing does not remove.
type Doubts struct {
	// Crowded says that there are too many flags and levels for the rows to fit them all.
	Crowded bool
	// Optimism is the share by which the uncorrected squared error is less on the rows learned
	// from than on the others: near 0 once only noise is left to fit.
	Optimism float64
}

// undersmooth gives each member its correction.
//
// The penalties that predict best leave part of each effect unfitted in both models, and a doubly
// robust mean has the bias E[(η/η̂ − 1)(μ − μ̂)] (Chernozhukov et al. 2018). So the outcome's model
// is corrected by a regression of its residuals with next to no penalty. That trades the bias,
// which no standard error shows, for noise, which it does.
func (e *ensemble) undersmooth(ctx context.Context, s *training.Sample) (Doubts, error) {
	seen, unseen := make([]float64, len(e.members)), make([]float64, len(e.members))
	err := s.EachFold(ctx, func(k int) (err error) {
		m, f := &e.members[k], e.residuals(s, k).NewFold(k)
		seen[k], unseen[k] = squaredErrors(f, s)
		m.correction, err = regression.Undersmooth(ctx, f, m.Effects)
		return err
	})
	var d Doubts
	if folds, held := float64(len(e.members)), floats.Sum(unseen); held > 0 && folds > 1 {
		rows := 0.0
		for _, m := range e.members {
			rows += s.EffectiveRows() * (folds - 1) / (folds * folds) / m.Effects.DesignEffect
		}
		d.Crowded = float64(len(s.Design.Share)) > maxIndicatorsPerRow*rows
		d.Optimism = 1 - floats.Sum(seen)/(folds-1)/held
	}
	return d, err
}

// residuals returns s with member k's residuals to be fitted, on the scale of its scores. For a
// probability they are the working residuals (y − μ)/w of IRLS, with weights w = μ(1 − μ) times the row's own.
// Fitting them once is one Newton step, which stays finite in a group with no events.
func (e *ensemble) residuals(s *training.Sample, k int) *training.Sample {
	scores, mean := make([]float32, s.Len()*s.Lanes), make([]float64, 1)
	e.combine(scores, k, e.parts(k, s.Frame))
	left := *s
	left.Link, left.Y, left.Weight = training.Identity, make([]float32, s.Len()), make([]float32, s.Len())
	for i, y := range s.Y {
		mean[0] = float64(scores[i*s.Lanes+int(s.Arm[i])])
		s.Link.Invert(mean)
		slope := s.Link.Slope(mean[0])
		left.Y[i], left.Weight[i] = float32((float64(y)-mean[0])/slope), float32(slope)*s.WeightOf(i)
	}
	return &left
}

// squaredErrors sums a fold of s's residuals, on the outcome's scale, over the training rows and the rest.
func squaredErrors(f *training.Fold, s *training.Sample) (seen, unseen float64) {
	for i, y := range f.Y {
		weighted, v := float64(y*f.Weight[i]), max(float64(s.WeightOf(i)), math.SmallestNonzeroFloat32)
		if square := weighted * weighted / v; !f.HeldOut(i) {
			seen += square
		} else {
			unseen += square
		}
	}
	return seen, unseen
}

// correct adds member k's correction, if it has one, to the means of the rows of f.
func (e *ensemble) correct(values []float64, k int, f *features.Frame, p *training.Problem) {
	if e.members[k].correction == nil {
		return
	}
	steps := make([]float32, f.Len()*e.lanes)
	e.members[k].correction.AddScores(steps, f, e.lanes)
	for i, row := range f.Source {
		means := values[int(row)*p.ArmsSeen():][:p.ArmsSeen()]
		for a, mean := range means {
			means[a] += p.Link.Slope(mean) * float64(steps[i*e.lanes+a])
		}
	}
}
