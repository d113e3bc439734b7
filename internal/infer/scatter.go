package infer

import (
	"cmp"
	"math"
	"slices"
)

// An Observation is a recorded outcome, its predicted mean, and how many rows it stands for.
type Observation struct{ Mean, Y, Weight float64 }

// A Scatter is the empirical distribution of the residuals Y − mean, from which Confounded takes Q and
// κ. It is stratified by the predicted mean, since costs and counts vary more where they are higher.
type Scatter struct {
	edges     []float64       // the least mean of each stratum but the first
	strata    [][]Observation // each sorted by residual
	totals    []float64       // of each stratum's weights
	low, high float64
}

const (
	maxStrata       = 10
	minStratumSize  = 150
	maxObservations = 50_000 // an evenly spaced subsample is enough for a quantile
)

// NewScatter overwrites observed, which must not be empty.
func NewScatter(observed []Observation) *Scatter {
	s := &Scatter{low: math.Inf(1), high: math.Inf(-1)}
	for _, o := range observed {
		s.low, s.high = min(s.low, o.Y), max(s.high, o.Y)
	}
	n := min(len(observed), maxObservations)
	for i := range n {
		observed[i] = observed[i*len(observed)/n]
	}
	observed = slices.Clone(observed[:n])
	slices.SortFunc(observed, func(a, b Observation) int { return cmp.Compare(a.Mean, b.Mean) })
	count := max(1, min(maxStrata, n/minStratumSize))
	for k := 1; k < count; k++ {
		if edge := observed[k*n/count].Mean; edge > observed[0].Mean {
			s.edges = append(s.edges, edge)
		}
	}
	s.edges = slices.Compact(s.edges)
	s.strata, s.totals = make([][]Observation, len(s.edges)+1), make([]float64, len(s.edges)+1)
	for _, o := range observed {
		k := s.stratum(o.Mean)
		s.strata[k], s.totals[k] = append(s.strata[k], o), s.totals[k]+o.Weight
	}
	for _, stratum := range s.strata {
		slices.SortFunc(stratum, func(a, b Observation) int { return cmp.Compare(a.Y-a.Mean, b.Y-b.Mean) })
	}
	return s
}

func (s *Scatter) stratum(mean float64) int {
	k := 0
	for k < len(s.edges) && mean >= s.edges[k] {
		k++
	}
	return k
}

// clamp limits a quantile of sign·(Y − mean) so that Q stays within the observed range of Y.
func (s *Scatter) clamp(quantile, mean, sign float64) float64 {
	return sign * min(s.high-mean, max(s.low-mean, sign*quantile))
}

// A tail holds Q − mean and κ, as Confounded defines them.
type tail struct{ quantile, kappa float64 }

// tails returns, for each stratum, the weighted Γ/(Γ + 1) quantile q of the residuals r = sign·(Y − mean), and κ,
// the weighted mean of max((Γ − 1)·(r − q), (1/Γ − 1)·(r − q)). It returns nil for a nil Scatter.
func (s *Scatter) tails(gamma, sign float64) []tail {
	if s == nil {
		return nil
	}
	tails := make([]tail, len(s.strata))
	for k, stratum := range s.strata {
		t, below := &tails[k], s.totals[k]*gamma/(gamma+1)*(1+1e-12) // so that rounding does not settle a tie
		for at := 0; at < len(stratum) && below >= 0; at++ {
			o := &stratum[at]
			if sign < 0 {
				o = &stratum[len(stratum)-1-at]
			}
			t.quantile, below = sign*(o.Y-o.Mean), below-o.Weight
		}
		for _, o := range stratum {
			r := sign*(o.Y-o.Mean) - s.clamp(t.quantile, o.Mean, sign)
			t.kappa += max((gamma-1)*r, (1/gamma-1)*r) * o.Weight / s.totals[k]
		}
	}
	return tails
}
