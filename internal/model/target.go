package model

import (
	"math"

	"github.com/opekit/opekit/internal/model/kernel"
)

// A link says what a row's scores, one for each arm, stand for.
type link int

const (
	softmax  link = iota // log-odds of getting the arm
	logit                // log-odds of the outcome under the arm
	identity             // mean of the standardised outcome under the arm
)

// padScore keeps the lanes past the last arm out of a softmax.
const padScore = -1e4

// A target is what a sample's rows are to be fitted to.
type target struct {
	link        link
	arms, lanes int
	arm         []int32
	y           []float32
	weight      []float32 // of each row's squared error; nil for 1
}

// baseScores fits a constant to the rows outside [lo, hi). Half a count keeps it finite.
func (t *target) baseScores(lo, hi int) []float32 {
	counts, n, sum := make([]float64, t.arms), 0.0, 0.0
	for i, a := range t.arm {
		if i < lo || i >= hi {
			counts[a]++
			n++
			if t.y != nil {
				sum += float64(t.y[i])
			}
		}
	}
	base := make([]float32, t.lanes)
	for a := range base {
		switch {
		case a >= t.arms:
			base[a] = padScore
		case t.link == softmax:
			base[a] = float32(math.Log((counts[a] + 0.5) / (n + 1)))
		case t.link == logit:
			base[a] = float32(math.Log((sum + 0.5) / (n - sum + 0.5)))
		default:
			base[a] = float32(sum / max(n, 1))
		}
	}
	return base
}

// derive returns the loss of rows [lo, hi), which is log-loss or half the squared error, and
// writes its slopes. The slices start at row lo; own is scratch. An outcome has slopes only in
// the lane of the arm that the row got, and the others are left as they are.
func (t *target) derive(slopes, own, scores []float32, lo, hi int) float64 {
	arm, lanes := t.arm[lo:hi], t.lanes
	own = own[:len(arm)]
	switch t.link {
	case softmax:
		kernel.Softmax(slopes, own, scores, arm, lanes)
	case logit:
		for i, y := range t.y[lo:hi] {
			// The margin is the log-odds against what happened.
			sign, at := 1-2*y, i*lanes+int(arm[i])
			odds := kernel.Exp(min(sign*scores[at], 30))
			own[i] = 1 / (1 + odds)
			miss := odds * own[i]
			slopes[at+i*lanes], slopes[at+(i+1)*lanes] = sign*miss, miss*own[i]
		}
	default:
		loss := 0.0
		for i, y := range t.y[lo:hi] {
			at := i*lanes + int(arm[i])
			miss, weight := scores[at]-y, float32(1)
			if t.weight != nil {
				weight = t.weight[lo+i]
			}
			slopes[at+i*lanes], slopes[at+(i+1)*lanes] = weight*miss, weight
			loss += float64(weight*miss) * float64(miss)
		}
		return loss / 2
	}
	// One logarithm serves many rows.
	loss, product := 0.0, 1.0
	for _, p := range own {
		if product *= float64(p); product < 1e-250 {
			loss, product = loss-math.Log(product), 1
		}
	}
	return loss - math.Log(product)
}

// invert turns one row's scores into probabilities or means, in place.
func (l link) invert(scores []float64) {
	switch l {
	case softmax:
		top := math.Inf(-1)
		for _, s := range scores {
			top = max(top, s)
		}
		for a, s := range scores {
			scores[a] = math.Exp(s - top)
		}
		normalise(scores)
	case logit:
		for a, s := range scores {
			scores[a] = 1 / (1 + math.Exp(-min(max(s, -20), 20)))
		}
	}
}

// slope returns how fast an outcome's mean rises with its score. The floor keeps a residual
// over it within single precision.
func (l link) slope(mean float64) float64 {
	if l == logit {
		return max(mean*(1-mean), 1e-3)
	}
	return 1
}

func normalise(p []float64) {
	total := 0.0
	for _, v := range p {
		total += v
	}
	for a := range p {
		p[a] /= total
	}
}
