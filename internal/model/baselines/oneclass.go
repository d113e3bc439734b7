package baselines

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/kernel"
	"github.com/opekit/opekit/internal/model/training"
)

const (
	svmTolerance  = 1e-3     // on the optimality conditions, with weights from 0 to 1
	svmCacheCells = 16 << 20 // kernel values kept for each group
	kdeQueries    = 500      // rows left out in turn to choose a bandwidth
)

// InEverySupport reports which rows lie inside every group's one-class support vector machine
// (Schölkopf et al. 2001), with the kernel exp(−gamma·distance²) on standardised covariates.
// About a share nu of each group falls outside its own machine. If gamma is 0, each group takes
// the one between 0.01 and 100 that makes the best kernel density estimate of its rows, or a
// smaller one if that would overfit: see narrowestMachine.
func InEverySupport(ctx context.Context, d *features.Design, group []int32, nu, gamma float64) ([]bool, error) {
	if limit := pairwiseLimit(d); d.Rows > limit {
		return nil, fmt.Errorf("one-class SVMs compare all pairs of rows, and take at most %d rows with these covariates; "+
			"there are %d: label by propensities or bounding boxes", limit, d.Rows)
	}
	all := points(d)
	arm, counts, _ := training.Renumber(group)
	members := make([][][]float32, len(counts))
	for row, a := range arm {
		members[a] = append(members[a], all[row])
	}
	inside := slices.Repeat([]bool{true}, d.Rows)
	for _, points := range members {
		gammas := []float64{gamma}
		if gamma == 0 {
			gammas = densityGammas(d, points)
		}
		m, err := narrowestMachine(ctx, points, gammas, nu)
		if err != nil {
			return nil, err
		}
		if err := training.InChunks(ctx, d.Rows, 64, func(lo, hi int) {
			for row := lo; row < hi; row++ {
				inside[row] = inside[row] && m.decision(all[row]) >= -svmTolerance*min(m.offset, 1)
			}
		}); err != nil {
			return nil, err
		}
	}
	return inside, nil
}

// narrowestMachine tries the rising gammas while at most 2·nu of the points are support vectors.
// That share bounds the leave-one-out error: past it, many new rows of the group would fall outside.
func narrowestMachine(ctx context.Context, points [][]float32, gammas []float64, nu float64) (best *machine, err error) {
	for _, gamma := range gammas {
		m := &machine{points: points, gamma: gamma}
		if err := m.fit(ctx, nu); err != nil {
			return nil, err
		}
		vectors := floats.Count(func(w float64) bool { return w > 0 }, m.weights)
		if best != nil && float64(vectors) > 2*nu*float64(len(points)) {
			break
		}
		best = m
	}
	return best, nil
}

// densityGammas returns the gammas up to the one with the best leave-one-out likelihood for a
// Gaussian kernel density estimate.
func densityGammas(d *features.Design, points [][]float32) []float64 {
	gammas := []float64{0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100}
	if len(points) < 2 {
		return []float64{1}
	}
	logLikelihood := make([]float64, len(gammas))
	queries := min(len(points), kdeQueries)
	for q := range queries {
		i := q * len(points) / queries
		distances := make([]float32, 0, len(points))
		for j, other := range points {
			if j != i {
				distances = append(distances, squaredDistance(points[i], other))
			}
		}
		nearest := slices.Min(distances)
		for k, g := range gammas {
			sum := 0.0
			for _, distance := range distances {
				sum += float64(kernel.Exp(float32(g) * (nearest - distance)))
			}
			logLikelihood[k] += math.Log(sum) - g*float64(nearest) - logKernelMass(d, g)
		}
	}
	return gammas[:floats.MaxIdx(logLikelihood)+1]
}

// A machine is a one-class SVM: it holds a point x if Σ weight·K(point, x) is at least offset.
type machine struct {
	points  [][]float32
	gamma   float64
	weights []float64
	offset  float64
}

func (m *machine) similarity(a, b []float32) float32 {
	return kernel.Exp(-float32(m.gamma) * squaredDistance(a, b))
}

func (m *machine) decision(x []float32) float64 {
	sum := 0.0
	for i, w := range m.weights {
		if w > 0 {
			sum += w * float64(m.similarity(m.points[i], x))
		}
	}
	return sum - m.offset
}

// fit minimises wᵀKw over weights in [0, 1] that sum to nu·n, two weights at a time, picking each
// pair by the second-order rule of Fan, Chen and Lin (2005).
func (m *machine) fit(ctx context.Context, nu float64) error {
	n := len(m.points)
	column := m.kernelColumns()
	m.weights = make([]float64, n)
	w, level := m.weights, make([]float64, n) // level is Kw
	for i := 0; float64(i) < nu*float64(n) && ctx.Err() == nil; i++ {
		w[i] = min(nu*float64(n)-float64(i), 1)
		for k, v := range column(i) {
			level[k] += w[i] * float64(v)
		}
	}
	for range 1000 * (n + 100) {
		if err := ctx.Err(); err != nil {
			return err
		}
		// Weight moves to the lowest point that has room, from a higher one that has some.
		to, highest := 0, math.Inf(-1)
		for k, v := range level {
			if w[k] < 1 && (w[to] == 1 || v < level[to]) {
				to = k
			}
			if w[k] > 0 {
				highest = max(highest, v)
			}
		}
		m.offset = (highest + level[to]) / 2
		if highest-level[to] < svmTolerance*min(highest, 1) {
			return nil
		}
		toColumn := column(to)
		from, step, best := 0, 0.0, 0.0
		for k, v := range level {
			if fall := v - level[to]; w[k] > 0 && fall > 0 {
				if s := fall / max(2-2*float64(toColumn[k]), 1e-12); s*fall > best {
					from, step, best = k, s, s*fall
				}
			}
		}
		step = min(step, w[from], 1-w[to])
		w[from], w[to] = w[from]-step, min(w[to]+step, 1)
		for k, v := range column(from) {
			level[k] += step * float64(toColumn[k]-v)
		}
	}
	return fmt.Errorf("a one-class SVM did not converge on %d rows: label by propensities or bounding boxes", n)
}

// kernelColumns returns a function that gives a column of K, keeping as many as there is room for.
func (m *machine) kernelColumns() func(i int) []float32 {
	cache, room := make([][]float32, len(m.points)), svmCacheCells/len(m.points)
	var kept []int
	return func(i int) []float32 {
		if cache[i] == nil {
			if len(kept) == room {
				cache[kept[0]], kept = nil, kept[1:]
			}
			cache[i], kept = make([]float32, len(m.points)), append(kept, i)
			for k, point := range m.points {
				cache[i][k] = m.similarity(m.points[i], point)
			}
		}
		return cache[i]
	}
}
