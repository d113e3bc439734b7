package model

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/internal/model/kernel"
)

// The rows learned from are bounded by count, and by the scores that all folds hold at once.
const (
	maxSampleRows  = 400_000
	minSampleRows  = 50_000
	maxSampleCells = 8_000_000
)

// A problem is a task with its arms renumbered, and what is to be predicted.
type problem struct {
	Task
	arm      []int32 // each row's, among those that occur
	counts   []int   // of each arm's rows
	original []int32 // each arm's number in the task
	folds    int
	link     link
	y        []float32 // outcomes, NaN where not to be learned from; nil for propensities
}

func (p *problem) arms() int { return len(p.counts) }

func (p *problem) usable(row int) bool { return p.y == nil || !math.IsNaN(float64(p.y[row])) }

// A sample is the rows that models learn from, in order of fold.
type sample struct {
	*frame
	target
	starts []int     // of each fold's rows, then their end
	all    []int32   // 0, 1, 2, …, to cut lists of rows from
	rate   []float64 // the share of each arm's rows that was drawn
	runs   [][]int32 // the rows of each cluster that has several
}

// draw takes every usable row or, of a very large cohort, a seeded sample that spares rare arms.
func (p *problem) draw() *sample {
	lanes := kernel.Lanes(p.arms())
	sizes := make([]int, p.arms())
	for row, a := range p.arm {
		if p.usable(row) {
			sizes[a]++
		}
	}
	rate := samplingRates(sizes, min(max(maxSampleCells/(lanes*p.folds), minSampleRows), maxSampleRows))
	rng := rand.New(rand.NewPCG(p.Seed, sampleStream))
	byFold := make([][]int32, p.folds)
	for row, a := range p.arm {
		if p.usable(row) && (rate[a] == 1 || rng.Float64() < rate[a]) {
			byFold[p.Folds[row]] = append(byFold[p.Folds[row]], int32(row))
		}
	}
	// Rows of one length together make the kernels' loops predictable.
	for fold, rows := range byFold {
		byLength := map[int][]int32{}
		for _, row := range rows {
			length := len(p.Design.matrix.Row(int(row)))
			byLength[length] = append(byLength[length], row)
		}
		byFold[fold] = rows[:0]
		for _, length := range slices.Sorted(maps.Keys(byLength)) {
			byFold[fold] = append(byFold[fold], byLength[length]...)
		}
	}
	s := &sample{frame: newFrame(p.Design, slices.Concat(byFold...)), starts: []int{0}, rate: rate}
	for fold, rows := range byFold {
		s.starts = append(s.starts, s.starts[fold]+len(rows))
	}
	s.target = target{link: p.link, arms: p.arms(), lanes: lanes, arm: make([]int32, s.len())}
	s.all = make([]int32, s.len())
	if p.y != nil {
		s.y = make([]float32, s.len())
	}
	for i, row := range s.source {
		s.all[i], s.arm[i] = int32(i), p.arm[row]
		if p.y != nil {
			s.y[i] = p.y[row]
		}
	}
	s.runs = s.clusterRuns(p.Cluster)
	return s
}

// samplingRates thins the arms to about budget rows in all. Half of the budget is shared equally,
// which keeps a rare arm whole, and the rest goes by size.
func samplingRates(sizes []int, budget int) []float64 {
	quota, spare, excess := budget/(2*len(sizes)), budget, 0
	for _, size := range sizes {
		spare -= min(size, quota)
		excess += max(size-quota, 0)
	}
	rates := slices.Repeat([]float64{1}, len(sizes))
	for a, size := range sizes {
		if size > quota && excess > spare {
			rates[a] = (float64(quota) + float64(size-quota)*float64(spare)/float64(excess)) / float64(size)
		}
	}
	return rates
}

// blockRows bounds the rows that are summed in single precision, and that one kernel call sees.
const blockRows = 2048

// A fold is the state of the models that are learned without one fold's rows.
type fold struct {
	*sample
	lo, hi  int       // the rows held out
	scores  []float32 // rows × lanes
	slopes  []float32 // rows × lanes of the loss's gradient, then as many of its curvature
	partial []float32 // a histogram's latest terms
	own     []float32 // scratch for one block
	grower  *grower   // made when first needed
	base    []float32 // the scores of a model with no covariates

	// The loss over noise is the log-likelihood. Noise is the design effect of clustering times,
	// for a continuous outcome, its variance about the model.
	noise, clustering float64
}

func (s *sample) newFold(k int) *fold {
	f := &fold{sample: s, lo: s.starts[k], hi: s.starts[k+1], noise: 1, clustering: 1}
	f.scores, f.slopes = make([]float32, s.len()*s.lanes), make([]float32, 2*s.len()*s.lanes)
	f.own = make([]float32, min(blockRows, s.len()))
	f.partial = make([]float32, 2*s.lanes*s.design.bins)
	f.base = s.baseScores(f.lo, f.hi)
	repeat(f.scores, f.base)
	return f
}

func (f *fold) trainingRows() int { return f.len() - (f.hi - f.lo) }

// training yields the rows learned from, as blocks [lo, hi).
func (f *fold) training(yield func(lo, hi int) bool) {
	for _, part := range [][2]int{{0, f.lo}, {f.hi, f.len()}} {
		for lo := part[0]; lo < part[1]; lo += blockRows {
			if !yield(lo, min(lo+blockRows, part[1])) {
				return
			}
		}
	}
}

// differentiate brings the slopes of the rows in [lo, hi) up to date, and returns their loss.
func (f *fold) differentiate(lo, hi int) (loss float64) {
	for ; lo < hi; lo += blockRows {
		loss += f.derive(f.slopes[2*lo*f.lanes:], f.own, f.scores[lo*f.lanes:], lo, min(lo+blockRows, hi))
	}
	return loss
}

// retreat keeps only a part of the scores' departure from the base.
func (f *fold) retreat(part float32) {
	for i := 0; i < len(f.scores); i += f.lanes {
		for a, base := range f.base {
			f.scores[i+a] = base + part*(f.scores[i+a]-base)
		}
	}
}

// A histogram holds, for each bin, the sum of its rows' slopes.
type histogram []float64

// tally adds the listed rows of m to h.
func (f *fold) tally(h histogram, m *kernel.Sparse, rows []int32) {
	for block := range slices.Chunk(rows, blockRows) {
		m.Scatter(f.partial, f.slopes, block, f.lanes)
		kernel.Drain(h, f.partial[:len(h)])
	}
}

// repeat fills scores with copies of row.
func repeat(scores, row []float32) {
	for done := copy(scores, row); done < len(scores); done *= 2 {
		copy(scores[done:], scores[:done])
	}
}
