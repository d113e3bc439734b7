package infer

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A Joint is a set of estimates from the same rows.
type Joint struct {
	Values    []float64
	cov       *mat.SymDense
	weights   Weights // of the rows
	quantile  float64
	simulated []float64 // the result of draw, kept from the first call of Simultaneous
}

// SE returns the standard error of estimate k.
func (j *Joint) SE(k int) float64 { return math.Sqrt(j.cov.At(k, k)) }

// A Pair is a smooth function f of estimates A and B, given by its partial derivatives a and b.
type Pair struct {
	A, B           int
	SlopeA, SlopeB float64
}

// PairSE returns the standard error of f by the delta method: √(a²·Var A + b²·Var B + 2ab·Cov(A, B)).
func (j *Joint) PairSE(p Pair) float64 {
	independent := p.SlopeA*p.SlopeA*j.cov.At(p.A, p.A) + p.SlopeB*p.SlopeB*j.cov.At(p.B, p.B)
	variance := independent + 2*p.SlopeA*p.SlopeB*j.cov.At(p.A, p.B)
	if variance <= 1e-14*independent { // the terms cancel, and only rounding error is left
		return 0
	}
	return math.Sqrt(variance)
}

// draws is the number of simulations in Simultaneous. Its Monte Carlo error is then about 0.01.
const draws = 20_000

// Simultaneous returns the half-width, in standard errors, at which the intervals of all the pairs hold
// together 95% of the time: the 95% quantile of max_p |f_p(Z)| / SE_p for Z ~ N(0, Cov) (Hothorn, Bretz
// and Westfall 2008). It is simulated, and kept between one interval's and Bonferroni's.
func (j *Joint) Simultaneous(pairs []Pair, seed uint64) float64 {
	var scaled []Pair
	for _, p := range pairs {
		if se := j.PairSE(p); se > 0 {
			scaled = append(scaled, Pair{p.A, p.B, p.SlopeA / se, p.SlopeB / se})
		}
	}
	if len(scaled) < 2 {
		return j.quantile
	}
	widen := j.quantile / distuv.UnitNormal.Quantile((1+level)/2) // for few clusters
	bonferroni := distuv.UnitNormal.Quantile(1 - (1-level)/2/float64(len(scaled)))
	if j.simulated == nil {
		j.simulated = j.draw(seed)
		if j.simulated == nil {
			return widen * bonferroni
		}
	}
	var tail []float64 // only maxima above a single interval's quantile can matter
	for x := range slices.Chunk(j.simulated, len(j.Values)) {
		largest := 0.0
		for _, p := range scaled {
			largest = max(largest, math.Abs(p.SlopeA*x[p.A]+p.SlopeB*x[p.B]))
		}
		if largest*widen > j.quantile {
			tail = append(tail, largest)
		}
	}
	if len(tail) < (1-level)*draws {
		return j.quantile
	}
	slices.Sort(tail)
	return widen * min(tail[len(tail)-(1-level)*draws], bonferroni)
}

// draw returns draws from N(0, Cov), one after another, or nil if Cov cannot be factorised.
func (j *Joint) draw(seed uint64) []float64 {
	root := j.root()
	if root == nil {
		return nil
	}
	rng := rand.New(rand.NewPCG(seed, 0))
	z, simulated := make([]float64, len(root)), make([]float64, 0, draws*len(root))
	for range draws {
		for k := range z {
			z[k] = rng.NormFloat64()
		}
		for _, row := range root {
			simulated = append(simulated, dot(row, z))
		}
	}
	return simulated
}

// root returns the rows of R = diag(SE)·U·√Λ, where U·Λ·Uᵀ is the correlation matrix, so that R·Rᵀ =
// Cov; or nil. Cholesky would fail on a singular Cov, and Cov's own scales differ too widely.
func (j *Joint) root() [][]float64 {
	n := len(j.Values)
	correlation := mat.NewSymDense(n, nil)
	for a := range n {
		for b := range a + 1 {
			if scale := j.SE(a) * j.SE(b); scale > 0 {
				correlation.SetSym(a, b, j.cov.At(a, b)/scale)
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(correlation, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	root := make([][]float64, n)
	for a := range root {
		root[a] = make([]float64, n)
		for b, v := range values {
			root[a][b] = j.SE(a) * vectors.At(a, b) * math.Sqrt(max(v, 0))
		}
	}
	return root
}

// IndependentCopies returns the estimates n times over, with no covariance between one copy and another.
func (j *Joint) IndependentCopies(n int) *Joint {
	size := len(j.Values)
	copies := &Joint{Values: slices.Repeat(j.Values, n), cov: mat.NewSymDense(n*size, nil), weights: j.weights, quantile: j.quantile}
	for at := 0; at < n*size; at += size {
		copies.cov.SliceSym(at, at+size).(*mat.SymDense).CopySym(j.cov)
	}
	return copies
}
