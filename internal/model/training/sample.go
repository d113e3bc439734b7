package training

import (
	"context"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/kernel"
	"github.com/opekit/opekit/internal/parallel"
)

// The rows learned from are bounded by count, and by the scores that all folds hold at once.
const (
	maxSampleRows  = 400_000
	minSampleRows  = 50_000
	maxSampleCells = 8_000_000
)

// A Sample is the rows that models learn from, in order of fold.
type Sample struct {
	*features.Frame
	target
	Starts []int     // of each fold's rows, then their end
	All    []int32   // 0, 1, 2, …, to cut lists of rows from
	Rate   []float64 // the share of each arm's rows that was drawn
	runs   [][]int32 // the rows of each cluster that has several

	foldWeights []float64 // the sum of each fold's sampling weights
}

// Draw takes every usable row or, of a very large cohort, a seeded sample that spares rare arms.
func (p *Problem) Draw() *Sample {
	lanes := kernel.Lanes(p.ArmsSeen())
	sizes := make([]int, p.ArmsSeen())
	for row, a := range p.Arm {
		if p.usable(row) {
			sizes[a]++
		}
	}
	rate := samplingRates(sizes, min(max(maxSampleCells/(lanes*p.FoldCount), minSampleRows), maxSampleRows))
	rng := rand.New(rand.NewPCG(p.Seed, sampleStream))
	byFold := make([][]int32, p.FoldCount)
	for row, a := range p.Arm {
		if p.usable(row) && (rate[a] == 1 || rng.Float64() < rate[a]) {
			byFold[p.Folds[row]] = append(byFold[p.Folds[row]], int32(row))
		}
	}
	// Rows of one length together make the kernels' loops predictable.
	for fold, rows := range byFold {
		byLength := map[int][]int32{}
		for _, row := range rows {
			length := len(p.Design.Matrix.Row(int(row)))
			byLength[length] = append(byLength[length], row)
		}
		byFold[fold] = rows[:0]
		for _, length := range slices.Sorted(maps.Keys(byLength)) {
			byFold[fold] = append(byFold[fold], byLength[length]...)
		}
	}
	s := &Sample{Frame: features.NewFrame(p.Design, slices.Concat(byFold...)), Starts: []int{0}, Rate: rate}
	for fold, rows := range byFold {
		s.Starts = append(s.Starts, s.Starts[fold]+len(rows))
	}
	s.target = target{Link: p.Link, Arms: p.ArmsSeen(), Lanes: lanes, Arm: make([]int32, s.Len())}
	s.All = make([]int32, s.Len())
	if p.Y != nil {
		s.Y = make([]float32, s.Len())
	}
	for i, row := range s.Source {
		s.All[i], s.Arm[i] = int32(i), p.Arm[row]
		if p.Y != nil {
			s.Y[i] = p.Y[row]
		}
	}
	s.runs = s.clusterRuns(p.Cluster)
	s.weigh(p.Weights)
	return s
}

// weigh gives the rows their weights, scaled as evidence, so that every penalty and test sees as many
// rows as the sample is worth.
func (s *Sample) weigh(all infer.Weights) {
	var drawn infer.Weights
	if all != nil {
		for _, row := range s.Source {
			drawn = append(drawn, all[row])
		}
	}
	drawn = drawn.AsEvidence()
	for _, v := range drawn {
		s.Weight = append(s.Weight, float32(v))
	}
	s.foldWeights = make([]float64, len(s.Starts)-1)
	for k := range s.foldWeights {
		for i := s.Starts[k]; i < s.Starts[k+1]; i++ {
			s.foldWeights[k] += drawn.Of(i)
		}
	}
}

// EffectiveRows returns the number of equal rows that the sample is worth.
func (s *Sample) EffectiveRows() (rows float64) {
	for _, v := range s.foldWeights {
		rows += v
	}
	return rows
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

// EachFold runs job for every fold at once, so that the scheduler spreads five long jobs evenly over two cores.
func (s *Sample) EachFold(ctx context.Context, job func(k int) error) error {
	var group errgroup.Group
	const foldsPerCore = 3 // each holds scores for every row, so memory bounds them
	group.SetLimit(foldsPerCore * runtime.GOMAXPROCS(0))
	for k := range len(s.Starts) - 1 {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return job(k)
		})
	}
	return group.Wait()
}

// InChunks runs job in parallel on the rows below n, size rows at a time.
func InChunks(ctx context.Context, n, size int, job func(lo, hi int)) error {
	return parallel.For(ctx, (n+size-1)/size, func(chunk int) error {
		job(chunk*size, min((chunk+1)*size, n))
		return nil
	})
}

// Counts holds the rows of each arm in each bin, bins × arms.
type Counts []int32

// Count adds the listed rows to c.
func (s *Sample) Count(c Counts, rows []int32) {
	for _, i := range rows {
		column := c[s.Arm[i]:]
		for _, b := range s.Matrix.Row(int(i)) {
			column[int(b)*s.Arms]++
		}
	}
}

// Size counts the rows in a bin, over all arms.
func (c Counts) Size(bin, arms int) (size int32) {
	for _, count := range c[bin*arms:][:arms] {
		size += count
	}
	return size
}
