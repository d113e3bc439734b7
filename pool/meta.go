package pool

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// alpha is the chance that an interval misses, or that a test raises a false alarm.
const alpha = 0.05

// A sample is k sites' estimates y, with their standard errors s, which are positive.
type sample struct{ y, s []float64 }

// A fit is a sample's mean under one model.
type fit struct {
	mean, se float64
	shares   []float64 // of the weight, by site
	freedom  float64   // the degrees of freedom of Student's t; 0 for the normal distribution
}

// weigh returns the weights 1/(s² + τ²), and the mean under them.
func (x sample) weigh(tau2 float64) (w []float64, mean float64) {
	for _, s := range x.s {
		w = append(w, 1/(s*s+tau2))
	}
	return w, stat.Mean(x.y, w)
}

// scatter returns Σw(y − m)² under the weights of τ². At 0 it is Cochran's Q.
func (x sample) scatter(tau2 float64) (sum float64) {
	w, mean := x.weigh(tau2)
	for i, y := range x.y {
		sum += w[i] * (y - mean) * (y - mean)
	}
	return sum
}

// fit returns the inverse-variance mean. Under [Fixed] its variance is 1/Σw. Under [Random], which
// needs two sites, that is multiplied by max(1, Σw(y − m)²/(k − 1)) and the interval is Student's on
// k − 1 (Knapp and Hartung 2003). The floor stops sites that agree by chance from beating the fixed interval.
func (x sample) fit(model Model) fit {
	tau2, inflation, freedom := 0.0, 1.0, 0.0
	if model == Random {
		tau2, freedom = x.betweenVariance(), float64(len(x.y)-1)
		inflation = max(1, x.scatter(tau2)/freedom)
	}
	w, mean := x.weigh(tau2)
	total := floats.Sum(w)
	floats.Scale(1/total, w)
	return fit{mean, math.Sqrt(inflation / total), w, freedom}
}

// quantile returns the number of standard errors at which so many intervals all hold together at
// least 95% of the time, by Bonferroni's inequality.
func (f fit) quantile(intervals int) float64 {
	p := 1 - alpha/2/float64(intervals)
	if f.freedom == 0 {
		return distuv.UnitNormal.Quantile(p)
	}
	return distuv.StudentsT{Sigma: 1, Nu: f.freedom}.Quantile(p)
}

// interval returns the mean's interval, as one of so many that hold together.
func (f fit) interval(intervals int) (low, high float64) {
	margin := f.quantile(intervals) * f.se
	return f.mean - margin, f.mean + margin
}

// betweenVariance returns τ² by restricted maximum likelihood (Viechtbauer 2005): the fixed point, from 0, of
//
//	τ² ← max(0, Σw²((y − m)² − s²)/Σw² + 1/Σw)
func (x sample) betweenVariance() float64 {
	const (
		settled   = 1e-12 // a change, relative to the variance 1/Σw + τ²
		mostSteps = 10_000
	)
	tau2, stride, last := 0.0, 1.0, 0.0
	for range mostSteps {
		w, mean := x.weigh(tau2)
		total := floats.Sum(w)
		var excess, squares float64
		for i, y := range x.y {
			square := (w[i] / total) * (w[i] / total)
			excess += square * ((y-mean)*(y-mean) - x.s[i]*x.s[i])
			squares += square
		}
		change := max(0, excess/squares+1/total) - tau2
		if !(math.Abs(change) > settled*(1/total+tau2)) {
			break
		}
		if change*last < 0 && math.Abs(change) > math.Abs(last)/2 { // it oscillates
			stride /= 2
		}
		tau2, last = tau2+stride*change, change
	}
	return tau2
}

// typicalVariance returns the within-site variance that I² sets τ² against (Higgins and Thompson 2002):
// (k − 1)Σu/((Σu)² − Σu²), with u = 1/s². The divisor is summed by pairs, so that nothing cancels.
func (x sample) typicalVariance() float64 {
	u, _ := x.weigh(0)
	var total, pairs float64
	for _, v := range u {
		pairs += 2 * v * total
		total += v
	}
	return float64(len(u)-1) * total / pairs
}

// homogeneity returns Cochran's Q, and its upper tail under χ² on k − 1.
func (x sample) homogeneity() (q, p float64) {
	q = x.scatter(0)
	if math.IsNaN(q) || math.IsInf(q, 0) {
		return q, math.NaN()
	}
	return q, distuv.ChiSquared{K: float64(len(x.y) - 1)}.Survival(q)
}
