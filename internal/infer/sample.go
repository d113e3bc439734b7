// Package infer turns per-row terms into estimates, standard errors, intervals and sensitivity bounds.
// It fits no model, and the same terms and seed give the same bits on every run.
//
// Every estimate is a ratio V = Σ v·num / Σ v·den, where v is a row's sampling weight. Its variance is the
// cluster-robust sandwich estimator under working independence (Liang and Zeger 1986):
//
//	Var V = Σ_c φ_c²,  φ_c = Σ_{i in cluster c} v_i·(num_i − V·den_i) / Σ v·den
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
	// FewClusters is the effective number of clusters under which intervals may run narrow.
	FewClusters = 50
)

// A Sample is the rows of an analysis, grouped into independent clusters.
type Sample struct {
	cluster   []int32 // by row; nil if every row is its own cluster
	weights   Weights // by row
	clusters  int
	effective float64
	quantile  float64
}

// NewSample returns a sample of n rows. cluster is nil, or numbers each row's cluster from 0 without
// gaps.
func NewSample(n int, cluster []int32, weights Weights) *Sample {
	s := &Sample{weights: weights, clusters: n, effective: float64(n), quantile: distuv.UnitNormal.Quantile((1 + level) / 2)}
	if cluster == nil {
		if weights != nil {
			s.effective = kish(weights)
		}
		return s
	}
	s.cluster, s.clusters = cluster, int(slices.Max(cluster))+1
	sizes := make([]float64, s.clusters)
	for i, c := range cluster {
		sizes[c] += weights.Of(i)
	}
	s.effective = kish(sizes)
	g := max(2, s.effective)
	s.quantile = math.Sqrt(g/(g-1)) * distuv.StudentsT{Sigma: 1, Nu: g - 1}.Quantile((1+level)/2)
	return s
}

func kish(sizes []float64) float64 { return sum(sizes) * sum(sizes) / dot(sizes, sizes) }

// Clusters returns the number of independent units.
func (s *Sample) Clusters() int { return s.clusters }

// Effective returns the effective number of clusters, G = (Σ size)² / Σ size² (Kish 1965). A cluster's
// size is the sum of its rows' weights.
func (s *Sample) Effective() float64 { return s.effective }

// Quantile returns the half-width of a 95% interval in standard errors: 1.96, or under FewClusters,
// √(G/(G − 1)) times the quantile of t with G − 1 degrees of freedom (Cameron and Miller 2015).
func (s *Sample) Quantile() float64 { return s.quantile }

// Terms are each row's numerator and denominator in one ratio. A nil Den is all 1s, which gives a mean.
type Terms struct{ Num, Den []float64 }

func (t Terms) value(v Weights) (value, total float64) {
	add := sum
	if v != nil {
		add = func(x []float64) float64 { return dot(x, v) }
	}
	switch {
	case t.Den != nil:
		total = add(t.Den)
	case v != nil:
		total = sum(v)
	default:
		total = float64(len(t.Num))
	}
	return add(t.Num) / total, total
}

// sum adds from left to right. The rounding of floats.Sum depends on the slice's alignment in memory.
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

// influence returns the ratio V, and φ_c for each cluster.
func (s *Sample) influence(t Terms) (float64, []float64) {
	value, total := t.value(s.weights)
	terms := make([]float64, s.clusters)
	for i, num := range t.Num {
		at, den := i, 1.0
		if s.cluster != nil {
			at = int(s.cluster[i])
		}
		if t.Den != nil {
			den = t.Den[i]
		}
		terms[at] += s.weights.Of(i) * (num - value*den)
	}
	floats.Scale(1/total, terms)
	return value, terms
}

// Ratio returns the estimate V and its standard error, √(Σ φ_c²).
func (s *Sample) Ratio(t Terms) (value, se float64) {
	if s.cluster != nil || s.weights != nil || t.Den != nil {
		value, terms := s.influence(t)
		return value, math.Sqrt(dot(terms, terms))
	}
	value, n := t.value(s.weights) // the commonest case, without a buffer
	squares := 0.0
	for _, v := range t.Num {
		squares += (v - value) * (v - value)
	}
	return value, math.Sqrt(squares) / n
}

// Joint returns n estimates, with Cov(V_a, V_b) = Σ_c φ_ac·φ_bc. terms may reuse its buffers.
func (s *Sample) Joint(n int, terms func(k int) Terms) *Joint {
	j := &Joint{Values: make([]float64, n), cov: mat.NewSymDense(n, nil), weights: s.weights, quantile: s.quantile}
	influence := make([][]float64, n)
	for a := range n {
		j.Values[a], influence[a] = s.influence(terms(a))
		for b := range a + 1 {
			j.cov.SetSym(a, b, dot(influence[a], influence[b]))
		}
	}
	return j
}
