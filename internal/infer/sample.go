// Package infer turns per-patient terms into estimates with standard errors.
//
// Every estimate is a ratio of sums, Σ num / Σ den. Its influence term is (num − V·den) / Σ den,
// and its variance is the sum of the squares of those terms, once they are summed within each
// cluster: the sandwich estimator of a generalised estimating equation with independent rows.
package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	level = 0.95
	// FewClusters is the effective number under which intervals take Student's t, and deserve a warning.
	FewClusters = 50
)

// A Sample is a number of rows, some of which may belong together.
type Sample struct {
	cluster   []int32 // dense; nil if every row stands alone
	clusters  int
	effective float64
	quantile  float64
}

// NewSample returns a sample of n rows. cluster is nil, or holds dense ids.
func NewSample(n int, cluster []int32) *Sample {
	s := &Sample{clusters: n, effective: float64(n), quantile: distuv.UnitNormal.Quantile((1 + level) / 2)}
	if cluster == nil {
		return s
	}
	s.cluster, s.clusters = cluster, int(slices.Max(cluster))+1
	sizes := make([]float64, s.clusters)
	for _, c := range cluster {
		sizes[c]++
	}
	s.effective = float64(n) * float64(n) / dot(sizes, sizes)
	if g := max(2, s.effective); g < FewClusters {
		s.quantile = math.Sqrt(g/(g-1)) * distuv.StudentsT{Sigma: 1, Nu: g - 1}.Quantile((1+level)/2)
	}
	return s
}

// Clusters returns the number of independent units.
func (s *Sample) Clusters() int { return s.clusters }

// Effective returns the number of equal clusters that would be worth as much: (Σ size)² / Σ size².
func (s *Sample) Effective() float64 { return s.effective }

// Quantile returns the number of standard errors on each side of a 95% interval.
func (s *Sample) Quantile() float64 { return s.quantile }

// Terms are the rows' parts of one ratio. A nil Den is 1 for every row, which makes a mean.
type Terms struct{ Num, Den []float64 }

func (t Terms) value() (value, total float64) {
	total = float64(len(t.Num))
	if t.Den != nil {
		total = sum(t.Den)
	}
	return sum(t.Num) / total, total
}

// sum adds in one order; the assembly of floats.Sum varies it with the slice's alignment.
func sum(x []float64) float64 {
	total := 0.0
	for _, v := range x {
		total += v
	}
	return total
}

func dot(x, y []float64) float64 {
	total := 0.0
	for i, v := range x {
		total += v * y[i]
	}
	return total
}

// influence returns the ratio, and its influence terms summed within each cluster.
func (s *Sample) influence(t Terms) (float64, []float64) {
	value, total := t.value()
	terms := make([]float64, s.clusters)
	for i, num := range t.Num {
		at, den := i, 1.0
		if s.cluster != nil {
			at = int(s.cluster[i])
		}
		if t.Den != nil {
			den = t.Den[i]
		}
		terms[at] += num - value*den
	}
	floats.Scale(1/total, terms)
	return value, terms
}

// Ratio returns one estimate and its standard error.
func (s *Sample) Ratio(t Terms) (value, se float64) {
	if s.cluster != nil || t.Den != nil {
		value, terms := s.influence(t)
		return value, math.Sqrt(dot(terms, terms))
	}
	value, n := t.value() // the commonest case, without a buffer
	squares := 0.0
	for _, v := range t.Num {
		squares += (v - value) * (v - value)
	}
	return value, math.Sqrt(squares) / n
}

// Joint returns n estimates with their covariance. terms may reuse its buffers between calls.
func (s *Sample) Joint(n int, terms func(k int) Terms) *Joint {
	j := &Joint{Values: make([]float64, n), cov: mat.NewSymDense(n, nil), quantile: s.quantile}
	influence := make([][]float64, n)
	for a := range n {
		j.Values[a], influence[a] = s.influence(terms(a))
		for b := range a + 1 {
			j.cov.SetSym(a, b, dot(influence[a], influence[b]))
		}
	}
	return j
}
