package training

import (
	"slices"

	"github.com/opekit/opekit/internal/model/kernel"
)

// BlockRows bounds the rows that are summed in single precision, and that one kernel call sees.
const BlockRows = 2048

// A Fold is the state of the models that are learned without one fold's rows.
type Fold struct {
	*Sample
	Lo, Hi      int       // the rows held out
	Scores      []float32 // rows × lanes
	Derivatives []float32 // rows × lanes of the loss's gradient, then as many of its curvature
	Partial     []float32 // one block's sums by bin, before they are added to a Histogram
	own         []float32 // scratch for one block
	Base        []float32 // the scores of a model with no covariates

	// TrainingRows is the number of equal rows that those learned from are worth.
	TrainingRows float64

	// The loss divided by Dispersion is the negative log-likelihood. Dispersion is the design effect
	// of clustering times, for a continuous outcome, its variance about the model.
	Dispersion, DesignEffect float64
}

// NewFold holds out fold k, and starts from the model with no covariates.
func (s *Sample) NewFold(k int) *Fold {
	f := &Fold{Sample: s, Lo: s.Starts[k], Hi: s.Starts[k+1], TrainingRows: max(0, s.EffectiveRows()-s.foldWeights[k]), Dispersion: 1, DesignEffect: 1}
	f.Scores, f.Derivatives = make([]float32, s.Len()*s.Lanes), make([]float32, 2*s.Len()*s.Lanes)
	f.own = make([]float32, min(BlockRows, s.Len()))
	f.Partial = make([]float32, 2*s.Lanes*s.Design.Bins)
	f.Base = s.baseScores(f.Lo, f.Hi)
	Repeat(f.Scores, f.Base)
	return f
}

// HeldOut reports whether row i is one that the fold does not learn from.
func (f *Fold) HeldOut(i int) bool { return i >= f.Lo && i < f.Hi }

// Training yields the rows learned from, as blocks [lo, hi).
func (f *Fold) Training(yield func(lo, hi int) bool) {
	for _, part := range [][2]int{{0, f.Lo}, {f.Hi, f.Len()}} {
		for lo := part[0]; lo < part[1]; lo += BlockRows {
			if !yield(lo, min(lo+BlockRows, part[1])) {
				return
			}
		}
	}
}

// Differentiate brings the derivatives of the rows in [lo, hi) up to date, and returns their loss.
func (f *Fold) Differentiate(lo, hi int) (loss float64) {
	for ; lo < hi; lo += BlockRows {
		loss += f.lossAndDerivatives(f.Derivatives[2*lo*f.Lanes:], f.own, f.Scores[lo*f.Lanes:], lo, min(lo+BlockRows, hi))
	}
	return loss
}

// ShrinkScores keeps only a part of the scores' departure from the base.
func (f *Fold) ShrinkScores(part float32) {
	for i := 0; i < len(f.Scores); i += f.Lanes {
		for a, base := range f.Base {
			f.Scores[i+a] = base + part*(f.Scores[i+a]-base)
		}
	}
}

// A Histogram holds, for each bin, its rows' slopes: the sum of the loss's gradient in each lane,
// then that of its curvature.
type Histogram []float64

// Tally adds the listed rows of m to h.
func (f *Fold) Tally(h Histogram, m *kernel.Sparse, rows []int32) {
	for block := range slices.Chunk(rows, BlockRows) {
		m.Scatter(f.Partial, f.Derivatives, block, f.Lanes)
		kernel.Drain(h, f.Partial[:len(h)])
	}
}

// Repeat fills scores with copies of row.
func Repeat(scores, row []float32) {
	for done := copy(scores, row); done < len(scores); done *= 2 {
		copy(scores[done:], scores[:done])
	}
}

// MinDispersion is the least residual variance, as a share of the variance of the outcome.
const MinDispersion = 1e-6
