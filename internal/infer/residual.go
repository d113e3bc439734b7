package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Residuals are two series over the same rows, such as a weight's residual and an outcome's.
type Residuals struct {
	A, B []float64

	weights Weights
	cluster []int32
	order   []int32 // of the rows, keeping each cluster together
	few     int     // the number of clusters, if they count as under FewClusters; else 0
}

// NewResiduals returns zero residuals for the rows of s.
func (s *Sample) NewResiduals() *Residuals {
	rows := max(s.clusters, len(s.cluster))
	r := &Residuals{A: make([]float64, rows), B: make([]float64, rows), weights: s.weights}
	if s.cluster != nil {
		r.cluster, r.order = s.cluster, ByCluster(s.cluster)
		if s.effective < FewClusters {
			r.few = s.clusters
		}
	}
	return r
}

// A unit is the rows that share both a cluster and a group: Σ v, Σ v², Σ vA, Σ vB and Σ v²AB.
type unit struct {
	group           int32
	n, vv, a, b, ab float64
}

// leastCentred is the size from which a cluster's mean is more its own than its rows' noise.
const leastCentred = 10

// clusterMeans returns the rows and the weight of each of a few clusters, and its means of A and B.
func (r *Residuals) clusterMeans() (rows []int, size, a, b []float64) {
	if r.few == 0 {
		return nil, nil, nil, nil
	}
	rows, size, a, b = make([]int, r.few), make([]float64, r.few), make([]float64, r.few), make([]float64, r.few)
	for i, c := range r.cluster {
		v := r.weights.Of(i)
		rows[c], size[c], a[c], b[c] = rows[c]+1, size[c]+v, a[c]+v*r.A[i], b[c]+v*r.B[i]
	}
	floats.Div(a, size)
	floats.Div(b, size)
	return rows, size, a, b
}

// units yields each unit once. With no clusters, each row is one.
func (r *Residuals) units(group []int32, groups int, yield func(unit)) {
	if r.cluster == nil {
		for i, g := range group {
			v := r.weights.Of(i)
			yield(unit{g, v, v * v, v * r.A[i], v * r.B[i], v * r.A[i] * v * r.B[i]})
		}
		return
	}
	open, touched := make([]unit, groups), []int32(nil)
	rows, _, meanA, meanB := r.clusterMeans()
	for k, i := range r.order {
		u, a, b := &open[group[i]], r.A[i], r.B[i]
		if c := r.cluster[i]; r.few > 0 && rows[c] >= leastCentred {
			a, b = a-meanA[c], b-meanB[c]
		}
		if u.n == 0 {
			touched = append(touched, group[i])
		}
		v := r.weights.Of(int(i))
		*u = unit{group[i], u.n + v, u.vv + v*v, u.a + v*a, u.b + v*b, u.ab + v*a*v*b}
		if k+1 == len(r.order) || r.cluster[r.order[k+1]] != r.cluster[i] {
			for _, g := range touched {
				yield(open[g])
				open[g] = unit{}
			}
			touched = touched[:0]
		}
	}
}

// Shared estimates the mean over rows of E[A | group]·E[B | group]. For a weight's residual and an
// outcome's, that is the bias which the groups leave in a doubly robust mean. It is a U-statistic
// (Hoeffding 1948) over pairs of different rows, so that a row's own noise does not count:
//
//	value = Σ_g P_g / n,  P_g = Σ_{i≠j in g} v_i·A_i·v_j·B_j / (n_g − Σ_{i in g} v_i² / n_g)
//
// where n and n_g sum the sampling weights v. With equal weights the divisor is n_g − 1.
// se is the standard error if the true value is zero, or √(Σ P_g²) / 2n if that is larger.
//
// With few clusters, each cluster's means and the pairs within it are left out: they are too noisy
// to judge from so few, and would either raise false alarms or hide what the other pairs show.
// [Residuals.BetweenClusters] tests them.
func (r *Residuals) Shared(group []int32, groups int) (value, se float64) {
	type sums struct{ n, vv, a, b, own, ab, aa, bb, aabb, within float64 }
	all := make([]sums, groups)
	r.units(group, groups, func(u unit) {
		s, ab := &all[u.group], u.a*u.b
		*s = sums{
			s.n + u.n, s.vv + u.vv, s.a + u.a, s.b + u.b, s.own + u.ab,
			s.ab + ab, s.aa + u.a*u.a, s.bb + u.b*u.b, s.aabb + ab*ab, s.within + (ab-u.ab)*(ab-u.ab),
		}
	})
	var n, null, spread float64
	for _, s := range all {
		n += s.n
		if r.few > 0 {
			s.own, s.within = s.ab, 0
		}
		if others := s.n - s.vv/s.n; others > 1e-6*s.n { // not one row, nor one that outweighs the rest to within rounding
			part := (s.a*s.b - s.own) / others
			value += part
			// Var P_g: pairs from different units are products of independent sums with mean zero, and
			// the pairs within a unit contribute the square of their observed sum.
			null += (s.aa*s.bb + s.ab*s.ab - 2*s.aabb + s.within) / (others * others)
			spread += part * part
		}
	}
	// Σ P_g² also reflects dependence that the clusters miss. A true bias inflates it too, hence the
	// half.
	return value / n, math.Sqrt(max(null, spread/4)) / n
}

// BetweenClusters is for samples of few clusters, and returns 0 and 1 for any other. value is the
// mean over rows of the product of their cluster's means of A and B, the bias that the clusters
// leave. p is the two-sided p-value of Spearman's correlation ρ of those means, from
// ρ·√((G − 2)/(1 − ρ²)) as Student's t on G − 2 degrees of freedom. Ranks keep a small cluster's
// noisy means from deciding it.
func (r *Residuals) BetweenClusters() (value, p float64) {
	if r.few < 3 {
		return 0, 1
	}
	_, size, a, b := r.clusterMeans()
	total := sum(size)
	for c, n := range size {
		value += a[c] * b[c] * n / total
	}
	rho, freedom := stat.Correlation(ranks(a), ranks(b), nil), float64(r.few-2)
	if !(rho*value > 0) {
		return value, 1
	}
	t := math.Abs(rho) * math.Sqrt(freedom/max(1-rho*rho, 1e-12))
	return value, 2 * distuv.StudentsT{Sigma: 1, Nu: freedom}.Survival(t)
}

// ranks numbers x from its least value up. Equal values share the mean of their numbers.
func ranks(x []float64) []float64 {
	sorted, ranked := slices.Sorted(slices.Values(x)), make([]float64, len(x))
	for i, v := range x {
		first, _ := slices.BinarySearch(sorted, v)
		end, _ := slices.BinarySearch(sorted, math.Nextafter(v, math.Inf(1)))
		ranked[i] = float64(first+end-1) / 2
	}
	return ranked
}
