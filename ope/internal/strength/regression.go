package strength

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/internal/infer"
)

// A design holds the features by row. Feature 0 is the intercept, and covariate j has those from
// first[j] up to first[j+1].
type design struct {
	first   []int
	start   []int32 // by row, into feature and value
	feature []int32
	value   []float32

	weights infer.Weights // scaled to the evidence that they hold
	cluster []int32       // nil if no id repeats
}

func newDesign(covariates [][]feature, rows int) *design {
	x, intercept := &design{first: []int{1}, start: make([]int32, rows+1)}, feature{}
	for at := range rows {
		intercept.add(at, 1)
	}
	all := []feature{intercept}
	for _, features := range covariates {
		all = append(all, features...)
		x.first = append(x.first, len(all))
	}
	for _, f := range all {
		for _, at := range f.at {
			x.start[at+1]++
		}
	}
	for at := range rows {
		x.start[at+1] += x.start[at]
	}
	x.feature, x.value = make([]int32, x.start[rows]), make([]float32, x.start[rows])
	next := append([]int32{}, x.start...)
	for j, f := range all {
		for k, at := range f.at {
			x.feature[next[at]], x.value[next[at]] = int32(j), f.value[k]
			next[at]++
		}
	}
	return x
}

func (x *design) row(at int) ([]int32, []float32) {
	return x.feature[x.start[at]:x.start[at+1]], x.value[x.start[at]:x.start[at+1]]
}

func (x *design) times(at int, coefficients []float64) (sum float64) {
	features, values := x.row(at)
	for k, j := range features {
		sum += float64(values[k]) * coefficients[j]
	}
	return sum
}

// A regression is the logistic regression of getting one set of treatments on a design.
type regression struct {
	*design
	eta, residual []float64 // by row: the propensity, and 1[T ∈ S] less it
	beta          *mat.VecDense
	covariance    *mat.SymDense
}

// ridge is a weak prior on each coefficient, with a standard deviation of about 3. It gives covariates
// that repeat each other a solution, in which neither adds anything to the other.
const ridge = 0.1

// regress takes one Newton step from the propensities eta. They are already near the answer, so one is
// enough, and it undoes their model's shrinkage. It returns nil if there is no solution.
func (x *design) regress(eta, residual []float64) *regression {
	p := x.first[len(x.first)-1]
	information, score := make([]float64, p*p), make([]float64, p)
	for at, e := range eta {
		w := x.weights.Of(at) * e * (1 - e)
		working := w*math.Log(e/(1-e)) + x.weights.Of(at)*residual[at]
		features, values := x.row(at)
		for k, j := range features {
			score[j] += working * float64(values[k])
			line, scale, later := information[int(j)*p:][:p], w*float64(values[k]), values[k:]
			for l, other := range features[k:] {
				line[other] += scale * float64(later[l])
			}
		}
	}
	for j := 1; j < p; j++ {
		information[j*p+j] += ridge
	}
	r := &regression{x, eta, residual, &mat.VecDense{}, &mat.SymDense{}}
	var factor mat.Cholesky
	if !factor.Factorize(mat.NewSymDense(p, information)) || factor.InverseTo(r.covariance) != nil {
		return nil
	}
	r.beta.MulVec(r.covariance, mat.NewVecDense(p, score))
	return r
}

// without returns what the coefficients lose if covariate j is left out and the rest are fitted again:
// V[·,j]·V[j,j]⁻¹·β[j], where V is their covariance (Lawless and Singhal 1978). It is shrunk by the part
// that noise would give, and is nil unless Wald's test finds the covariate at the level alpha.
func (r *regression) without(j int, alpha float64) []float64 {
	from, to := r.first[j], r.first[j+1]
	own := r.beta.SliceVec(from, to)
	var solved mat.VecDense
	if solved.SolveVec(r.covariance.SliceSym(from, to), own) != nil {
		return nil
	}
	wald, chance := mat.Dot(own, &solved), distuv.ChiSquared{K: float64(to - from)}
	if !(chance.Survival(wald) < alpha) {
		return nil
	}
	lost := make([]float64, r.beta.Len())
	for k := range lost {
		for own := from; own < to; own++ {
			lost[k] += r.covariance.At(k, own) * solved.AtVec(own-from)
		}
	}
	if r.weights != nil || r.cluster != nil {
		wald = min(wald, wald*wald/r.sandwich(lost))
	}
	if !(chance.Survival(wald) < alpha) {
		return nil
	}
	for k := range lost {
		lost[k] *= math.Sqrt(1 - chance.K/wald)
	}
	return lost
}

// sandwich returns the variance of the score along a direction, allowing for sampling weights and ids.
func (r *regression) sandwich(direction []float64) (variance float64) {
	sums := make([]float64, len(r.residual))
	for at, residual := range r.residual {
		unit := at
		if r.cluster != nil {
			unit = int(r.cluster[at])
		}
		sums[unit] += r.weights.Of(at) * residual * r.times(at, direction)
	}
	for _, sum := range sums {
		variance += sum * sum
	}
	return variance
}

// shifts returns, for some rows, |log odds of η(x) − log odds of η(x without the covariate)|. The second is
// the mean of η over what the covariate adds to the log odds, and not η at the mean of that, since odds
// do not average. The mean is taken over equal slices of the rows.
func (r *regression) shifts(lost []float64, rows []int) []float64 {
	const nodes = 20
	added, shifts := make([]weighed, len(rows)), make([]float64, len(rows))
	for k, at := range rows {
		shifts[k] = r.times(at, lost)
		added[k] = weighed{shifts[k], r.weights.Of(at)}
	}
	factors := sliceMeans(added, nodes)
	for k := range factors {
		factors[k] = math.Exp(factors[k])
	}
	for k, at := range rows {
		odds := r.eta[at] / (1 - r.eta[at])
		rest, yes, no := odds/math.Exp(shifts[k]), 0.0, 0.0
		for _, f := range factors {
			not := 1 / (1 + rest*f)
			yes, no = yes+rest*f*not, no+not
		}
		shifts[k] = math.Abs(math.Log(odds * no / yes))
	}
	return shifts
}
