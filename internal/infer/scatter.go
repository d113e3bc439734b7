package infer

import (
	"cmp"
	"math"
	"slices"
)

// An Observation is a recorded outcome and its predicted mean.
type Observation struct{ Mean, Y float64 }

// A Scatter is how an outcome lies about its predicted mean. It is kept by strata of that mean,
// since costs and counts spread more where they are higher.
type Scatter struct {
	edges     []float64       // the least mean of each stratum but the first
	strata    [][]Observation // each sorted by residual
	low, high float64
}

const (
	mostStrata   = 10
	leastStratum = 150
	mostObserved = 50_000 // more would hardly sharpen a quantile
)

// NewScatter takes over observed, which must not be empty.
func NewScatter(observed []Observation) *Scatter {
	s := &Scatter{low: math.Inf(1), high: math.Inf(-1)}
	for _, o := range observed {
		s.low, s.high = min(s.low, o.Y), max(s.high, o.Y)
	}
	n := min(len(observed), mostObserved)
	for i := range n {
		observed[i] = observed[i*len(observed)/n]
	}
	observed = slices.Clone(observed[:n])
	slices.SortFunc(observed, func(a, b Observation) int { return cmp.Compare(a.Mean, b.Mean) })
	count := max(1, min(mostStrata, n/leastStratum))
	for k := 1; k < count; k++ {
		if edge := observed[k*n/count].Mean; edge > observed[0].Mean {
			s.edges = append(s.edges, edge)
		}
	}
	s.edges = slices.Compact(s.edges)
	s.strata = make([][]Observation, len(s.edges)+1)
	for _, o := range observed {
		s.strata[s.stratum(o.Mean)] = append(s.strata[s.stratum(o.Mean)], o)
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

// clamp keeps the quantile of sign·(Y − mean) to what Y has been seen to take.
func (s *Scatter) clamp(quantile, mean, sign float64) float64 {
	return sign * min(s.high-mean, max(s.low-mean, sign*quantile))
}

// A tail holds Q, less the mean, and κ.
type tail struct{ quantile, kappa float64 }

// tails returns each stratum's upper tail of sign·Y.
func (s *Scatter) tails(gamma, sign float64) []tail {
	if s == nil {
		return nil
	}
	tails := make([]tail, len(s.strata))
	for k, stratum := range s.strata {
		n := len(stratum)
		at := min(n-1, int(float64(n)*gamma/(gamma+1)))
		if sign < 0 {
			at = n - 1 - at
		}
		t := &tails[k]
		t.quantile = sign * (stratum[at].Y - stratum[at].Mean)
		for _, o := range stratum {
			r := sign*(o.Y-o.Mean) - s.clamp(t.quantile, o.Mean, sign)
			t.kappa += max((gamma-1)*r, (1/gamma-1)*r) / float64(n)
		}
	}
	return tails
}
