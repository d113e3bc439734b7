package training

import (
	"math"

	"github.com/opekit/opekit/internal/model/kernel"
)

// A Link says what a row's scores, one for each arm, stand for.
type Link int

// The links: of propensities, of a two-valued outcome, and of any other.
const (
	Softmax  Link = iota // log-odds of getting the arm
	Logit                // log-odds of the outcome under the arm
	Identity             // mean of the standardised outcome under the arm
)

const (
	padScore   = -1e4 // keeps the lanes past the last arm out of a softmax
	maxMargin  = 30   // on the log-odds against what happened: keeps the odds within single precision
	maxLogOdds = 20   // of a prediction, which is then never exactly 0 or 1
	minSlope   = 1e-3 // keeps a residual divided by the slope within single precision
)

// A target is what a sample's rows are to be fitted to.
type target struct {
	Link        Link
	Arms, Lanes int
	Arm         []int32
	Y           []float32
	Weight      []float32 // of each row's loss; nil for 1
}

// WeightOf returns the weight of row i.
func (t *target) WeightOf(i int) float32 {
	if t.Weight == nil {
		return 1
	}
	return t.Weight[i]
}

// baseScores fits a constant to the rows outside [lo, hi). Half a count keeps it finite.
func (t *target) baseScores(lo, hi int) []float32 {
	counts, n, sum := make([]float64, t.Arms), 0.0, 0.0
	for i, a := range t.Arm {
		if i < lo || i >= hi {
			v := float64(t.WeightOf(i))
			counts[a] += v
			n += v
			if t.Y != nil {
				sum += v * float64(t.Y[i])
			}
		}
	}
	base := make([]float32, t.Lanes)
	for a := range base {
		switch {
		case a >= t.Arms:
			base[a] = padScore
		case t.Link == Softmax:
			base[a] = float32(math.Log((counts[a] + 0.5) / (n + 1)))
		case t.Link == Logit:
			base[a] = float32(math.Log((sum + 0.5) / (n - sum + 0.5)))
		default:
			base[a] = float32(sum / max(n, 1))
		}
	}
	return base
}

// lossAndDerivatives returns the loss of rows [lo, hi), which is log-loss or half the squared error, and
// writes its slopes. The slices start at row lo; own is scratch. An outcome has slopes only in
// the lane of the arm that the row got, and the others are left as they are.
func (t *target) lossAndDerivatives(slopes, own, scores []float32, lo, hi int) float64 {
	arm, lanes := t.Arm[lo:hi], t.Lanes
	own = own[:len(arm)]
	var weights []float32
	if t.Weight != nil {
		weights = t.Weight[lo:hi]
	}
	switch t.Link {
	case Softmax:
		kernel.Softmax(slopes, own, scores, arm, lanes)
		for i, v := range weights {
			row := slopes[2*i*lanes:][:2*lanes]
			for k := range row {
				row[k] *= v
			}
		}
	case Logit:
		for i, y := range t.Y[lo:hi] {
			// The margin is the log-odds against what happened.
			sign, at := 1-2*y, i*lanes+int(arm[i])
			odds := kernel.Exp(min(sign*scores[at], maxMargin))
			own[i] = 1 / (1 + odds)
			miss := odds * own[i]
			if weights != nil {
				miss *= weights[i]
			}
			slopes[at+i*lanes], slopes[at+(i+1)*lanes] = sign*miss, miss*own[i]
		}
	default:
		loss := 0.0
		for i, y := range t.Y[lo:hi] {
			at := i*lanes + int(arm[i])
			miss, weight := scores[at]-y, float32(1)
			if weights != nil {
				weight = weights[i]
			}
			slopes[at+i*lanes], slopes[at+(i+1)*lanes] = weight*miss, weight
			loss += float64(weight*miss) * float64(miss)
		}
		return loss / 2
	}
	return logLoss(own, weights)
}

// logLoss returns −Σ weight·log p. One logarithm serves many rows, if they weigh the same as the first.
func logLoss(chances, weights []float32) float64 {
	usual := float32(1)
	if len(weights) > 0 {
		usual = weights[0]
	}
	loss, product, others := 0.0, 1.0, 0.0
	for i, p := range chances {
		if weights != nil && weights[i] != usual {
			others -= float64(weights[i]) * math.Log(float64(p))
			continue
		}
		product *= float64(p)
		if product < 1e-250 {
			loss, product = loss-math.Log(product), 1
		}
	}
	return others + float64(usual)*(loss-math.Log(product))
}

// Invert turns one row's scores into probabilities or means, in place.
func (l Link) Invert(scores []float64) {
	switch l {
	case Softmax:
		top := math.Inf(-1)
		for _, s := range scores {
			top = max(top, s)
		}
		for a, s := range scores {
			scores[a] = math.Exp(s - top)
		}
		Normalise(scores)
	case Logit:
		for a, s := range scores {
			scores[a] = 1 / (1 + math.Exp(-min(max(s, -maxLogOdds), maxLogOdds)))
		}
	}
}

// Slope returns how fast an outcome's mean rises with its score.
func (l Link) Slope(mean float64) float64 {
	if l == Logit {
		return max(mean*(1-mean), minSlope)
	}
	return 1
}

// Normalise scales p to sum to 1.
func Normalise(p []float64) {
	total := 0.0
	for _, v := range p {
		total += v
	}
	for a := range p {
		p[a] /= total
	}
}

// CurvatureScale corrects the diagonal of the loss's curvature for what lies off it: raising one arm's
// score in a softmax lowers the others' probabilities. The factor is K/(K − 1) for K arms (Friedman 2001,
// algorithm 6).
func (t *target) CurvatureScale() float64 {
	if t.Link == Softmax {
		return float64(t.Arms) / float64(t.Arms-1)
	}
	return 1
}
