package lp

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

const (
	maxSteps = 60
	damping  = 0.995 // of the step to the boundary
	ridge    = 1e-13 // keeps the factor positive when columns repeat
)

// An interior holds the iterate of Mehrotra's predictor-corrector method (SIAM J. Optim. 2, 1992).
// The primal vector x is r, ξ, the rows' surpluses and the unspent budget, end to end; z holds their
// dual slacks, so its last two parts are the row duals y and the budget's dual ν.
type interior struct {
	*Problem
	k, m         int
	x, z, dx, dz []float64
	target       []float64 // the change sought in each product x·z

	// Eliminating ξ, y and ν from Newton's equations leaves the k×k system
	// (AᵀWA + diag(z/r) + vvᵀ/γ) dr = rhs, whose Cholesky factor serves both steps.
	w, v, q, g []float64
	gamma      float64
	factor     []float64
}

func interiorPoint(p *Problem) (*Solution, error) {
	k, m := len(p.Columns), len(p.Rows)
	vector := func(n int) []float64 { return make([]float64, n) }
	n := k + 2*m + 1
	it := &interior{
		Problem: p, k: k, m: m, x: vector(n), z: vector(n), dx: vector(n), dz: vector(n), target: vector(n),
		w: vector(m), v: vector(k), q: vector(m), g: vector(m), factor: vector(k * k),
	}
	it.start()
	s := &Solution{Use: it.x[:k], RowDuals: it.z[k+m : k+2*m]}
	for ; ; s.Steps++ {
		s.BudgetDual = it.z[n-1]
		if p.certify(s) {
			return s, nil
		}
		if s.Steps == maxSteps || !it.step() {
			return nil, uncertified(s)
		}
	}
}

// start picks an interior point whose duals have the scale of the prices.
func (it *interior) start() {
	scale := 1e-3
	for _, c := range it.Columns {
		scale = max(scale, c.Cost)
	}
	for j := range it.x {
		it.x[j], it.z[j] = 1, scale
	}
	for i, row := range it.Rows {
		dual := row.Cost + scale*(row.Spend+1/float64(it.m))
		it.z[it.k+i], it.z[it.k+it.m+i] = dual, dual
	}
}

// step takes an affine step to predict μ′, the mean of x·z, then corrects towards x·z = (μ′/μ)³·μ.
func (it *interior) step() bool {
	if !it.factorise() {
		return false
	}
	for j := range it.target {
		it.target[j] = -it.x[j] * it.z[j]
	}
	it.direction()
	primal, dual := longestStep(it.x, it.dx), longestStep(it.z, it.dz)
	now, predicted := floats.Dot(it.x, it.z), 0.0
	for j := range it.x {
		predicted += (it.x[j] + primal*it.dx[j]) * (it.z[j] + dual*it.dz[j])
	}
	ratio := predicted / now
	centre := ratio * ratio * ratio * now / float64(len(it.x))
	for j := range it.target {
		it.target[j] += centre - it.dx[j]*it.dz[j]
	}
	it.direction()
	floats.AddScaled(it.x, damping*longestStep(it.x, it.dx), it.dx)
	floats.AddScaled(it.z, damping*longestStep(it.z, it.dz), it.dz)
	return true
}

// longestStep returns the longest step, up to 1, along d that keeps x non-negative.
func longestStep(x, d []float64) float64 {
	step := 1.0
	for j := range x {
		if x[j]+step*d[j] < 0 {
			step = -x[j] / d[j]
		}
	}
	return step
}

// ratios returns x/z for row i's uncovered part and for its surplus.
func (it *interior) ratios(i int) (h, e float64) {
	return it.x[it.k+i] / it.z[it.k+i], it.x[it.k+it.m+i] / it.z[it.k+it.m+i]
}

func (it *interior) factorise() bool {
	k, last := it.k, len(it.x)-1
	clear(it.factor)
	it.gamma = it.x[last] / it.z[last]
	for j, c := range it.Columns {
		it.v[j] = c.Spend
	}
	for i, row := range it.Rows {
		h, e := it.ratios(i)
		w := 1 / (h + e)
		it.w[i] = w
		it.gamma += row.Spend * row.Spend * h * e * w
		for at, a := range row.Columns {
			it.v[a] -= row.Spend * h * w
			line := it.factor[a*k : (a+1)*k]
			for _, b := range row.Columns[at:] {
				line[b] += w
			}
		}
	}
	for a := range k {
		for b := a; b < k; b++ {
			it.factor[a*k+b] += it.v[a] * it.v[b] / it.gamma
		}
		it.factor[a*k+a] = it.factor[a*k+a]*(1+ridge) + it.z[a]/it.x[a]
	}
	_, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: k, Stride: max(1, k), Data: it.factor})
	return ok
}

// direction solves Newton's equations for the current target.
func (it *interior) direction() {
	k, m, last := it.k, it.m, len(it.x)-1
	x, z, dx, dz, target := it.x, it.z, it.dx, it.dz, it.target
	nu, dr := z[last], dx[:k]
	budget := it.Budget - x[last] - target[last]/nu
	for j, c := range it.Columns {
		budget -= c.Spend * x[j]
		dr[j] = target[j]/x[j] + z[j] - c.Cost - nu*c.Spend
	}
	for i, row := range it.Rows {
		xi, surplus := k+i, k+m+i
		h, e := it.ratios(i)
		y := z[surplus]
		cover := 1 - x[xi] + x[surplus] + target[surplus]/y
		for _, j := range row.Columns {
			cover -= x[j]
		}
		price := row.Cost - y + nu*row.Spend - z[xi] - target[xi]/x[xi]
		it.g[i], it.q[i] = cover, cover+h*price
		budget -= row.Spend * (x[xi] + h*it.w[i]*(cover-e*price))
		for _, j := range row.Columns {
			dr[j] += y + it.w[i]*it.q[i]
		}
	}
	floats.AddScaled(dr, budget/it.gamma, it.v)
	lapack64.Potrs(
		blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: k, Stride: max(1, k), Data: it.factor},
		blas64.General{Rows: k, Cols: 1, Stride: 1, Data: dr})
	dnu := (floats.Dot(it.v, dr) - budget) / it.gamma
	for i, row := range it.Rows {
		h, e := it.ratios(i)
		covered := 0.0
		for _, j := range row.Columns {
			covered += dr[j]
		}
		dy := it.w[i] * (it.q[i] - covered + h*row.Spend*dnu)
		dz[k+m+i] = dy
		// Written so that no large terms cancel, whichever of h and e is large.
		dx[k+i] = it.w[i] * (h*(it.g[i]-covered) - e*(it.q[i]-it.g[i]+h*row.Spend*dnu))
	}
	dz[last] = dnu
	for j := range k + m {
		dz[j] = (target[j] - z[j]*dx[j]) / x[j]
	}
	for j := k + m; j <= last; j++ {
		dx[j] = (target[j] - x[j]*dz[j]) / z[j]
	}
}
