package regression

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/model/training"
)

func normal(p training.Prior, arms int) *distmv.Normal {
	covariance := mat.NewSymDense(arms, slices.Repeat([]float64{p.Shared}, arms*arms))
	for a := range arms {
		covariance.SetSym(a, a, p.Shared+p.Each)
	}
	normal, _ := distmv.NewNormal(make([]float64, arms), covariance, nil)
	return normal
}

// The objective is written out afresh, row by row in double precision, and given to gonum's BFGS.
func TestRegressionMatchesGonumOptimize(t *testing.T) {
	for _, l := range []training.Link{training.Softmax, training.Logit, training.Identity} {
		w := modeltest.Smooth(250)
		w.Binary = l == training.Logit
		s := w.Draw(1)
		s.X = s.X[3:]
		task, y := s.Task(t), s.Y
		if l == training.Softmax {
			y = nil
		}
		r := newRegression(modeltest.FirstFold(t, task, y), false)
		var priors []*distmv.Normal
		for _, term := range r.terms {
			priors = append(priors, normal(term.prior, 3))
		}
		objective := func(beta []float64) (value float64) {
			for i := r.Hi; i < r.Len(); i++ {
				var scores [3]float64
				for a := range scores {
					scores[a] = float64(r.Base[a])
					for j, term := range r.terms {
						for _, b := range r.Matrix.Row(i) {
							if k := int(b) - term.first; k >= 0 && k < len(term.at) {
								scores[a] += beta[3*j+a] * term.at[k]
							}
						}
					}
				}
				switch own := scores[r.Arm[i]]; l {
				case training.Softmax:
					value += floats.LogSumExp(scores[:]) - own
				case training.Logit:
					value += math.Log1p(math.Exp(own)) - float64(r.Y[i])*own
				default:
					value += (own - float64(r.Y[i])) * (own - float64(r.Y[i])) / 2
				}
			}
			for j, p := range priors {
				value -= p.LogProb(beta[3*j:][:3])
			}
			return value
		}
		want, err := optimize.Minimize(optimize.Problem{
			Func: objective,
			Grad: func(g, x []float64) { fd.Gradient(g, objective, x, &fd.Settings{Formula: fd.Central}) },
		}, make([]float64, len(r.beta)), &optimize.Settings{GradientThreshold: 1e-4}, &optimize.BFGS{})
		if err != nil {
			t.Fatal(err)
		}
		r.evaluate()
		if err := r.minimise(t.Context(), stoppingRule{1e-8, 100}); err != nil {
			t.Fatal(err)
		}
		gap := objective(r.beta) - want.F
		for j := 0; j < len(r.terms) && l == training.Softmax; j++ { // what all arms share changes nothing
			floats.AddConst(want.X[3*j]-r.beta[3*j], r.of(r.beta, j))
		}
		if math.Abs(gap) > 1e-4 || !floats.EqualApprox(r.beta, want.X, 2e-3) {
			t.Errorf("link %d: objective off by %g\n got %.4f\nwant %.4f", l, gap, r.beta, want.X)
		}
	}
}
