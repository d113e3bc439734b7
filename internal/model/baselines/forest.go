// Package baselines holds the comparison models: a random forest, nearest neighbours and one-class SVMs.
package baselines

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
)

const (
	forestTrees = 100 // the usual number
	// A leaf holds at least minLeafRows rows and √n/leafDivisor, so that its shares grow steadier with n.
	minLeafRows, leafDivisor = 3, 5
)

// A forestGrower grows the random trees that never see one fold, and passes that fold's rows down
// each as it grows, so that no tree is kept.
type forestGrower struct {
	*training.Sample
	rng      *rand.Rand
	minLeaf  int32
	features []int // the first bin of each number and indicator
	values   []float64
	spare    []training.Counts
	left     []int32
}

// Forest returns the propensities of a random forest (Breiman 2001). Each tree learns from half of
// the training rows, and each split is the best by Gini impurity among a third of the features.
func Forest(ctx context.Context, p *training.Problem, s *training.Sample) ([]float64, error) {
	values := make([]float64, len(p.Arm)*s.Arms, len(p.Arm)*p.Arms)
	err := s.EachFold(ctx, func(k int) error {
		train := slices.Concat(s.All[:s.Starts[k]], s.All[s.Starts[k+1]:])
		var held []int32
		for row, fold := range p.Folds {
			if int(fold) == k {
				held = append(held, int32(row))
			}
		}
		f := &forestGrower{Sample: s, rng: rand.New(rand.NewPCG(p.Seed+uint64(k), training.ForestStream)), values: values}
		f.minLeaf, f.left = int32(max(minLeafRows, math.Sqrt(float64(len(train)))/leafDivisor)), make([]int32, s.Arms)
		f.features = s.Design.FirstBins()
		var half []int32
		for range forestTrees {
			half = f.drawHalf(half[:0], train)
			f.branch(ctx, f.tallied(half), half, held)
		}
		for _, row := range held {
			eta := values[int(row)*s.Arms:][:s.Arms]
			for a := range eta {
				eta[a] = (eta[a] + 1e-9) / s.Rate[a] // a tree may have had no rows
			}
			training.Normalise(eta)
		}
		return ctx.Err()
	})
	mixInShares(p, values)
	return values, err
}

// drawHalf appends each row with a chance of a half. A row of weight v comes v/2 times on average, so that
// the tree's plain counts are weighted ones.
func (f *forestGrower) drawHalf(half, rows []int32) []int32 {
	for _, i := range rows {
		copies := 1 - int(f.rng.Uint64()&1)
		if f.Weight != nil {
			copies = int(float64(f.Weight[i])/2 + f.rng.Float64())
		}
		for range copies {
			half = append(half, i)
		}
	}
	return half
}

// mixInShares mixes the arms' overall shares into the propensities, as far as lowers the held-out loss.
func mixInShares(p *training.Problem, values []float64) {
	arms, n := p.ArmsSeen(), p.TotalWeight
	best, least := 0.0, math.Inf(1)
	for _, part := range []float64{0.005, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1} {
		loss := 0.0
		for row, a := range p.Arm {
			loss -= p.Weights.Of(row) * math.Log((1-part)*values[row*arms+int(a)]+part*p.ArmWeights[a]/n)
		}
		if loss < least {
			best, least = part, loss
		}
	}
	for i, v := range values {
		values[i] = (1-best)*v + best*p.ArmWeights[i%arms]/n
	}
}

func (f *forestGrower) tallied(rows []int32) training.Counts {
	if len(f.spare) == 0 {
		f.spare = append(f.spare, make(training.Counts, f.Design.Bins*f.Arms))
	}
	c := f.spare[len(f.spare)-1]
	f.spare = f.spare[:len(f.spare)-1]
	clear(c)
	f.Count(c, rows)
	return c
}

// branch grows the subtree of the training rows that c counts, and adds its leaves' shares to the
// held rows' values.
func (f *forestGrower) branch(ctx context.Context, c training.Counts, rows, held []int32) {
	defer func() { f.spare = append(f.spare, c) }()
	for len(held) > 0 && len(rows) > 0 && ctx.Err() == nil {
		s, ok := f.bestSplit(c, int32(len(rows)))
		if !ok {
			for _, row := range held {
				for a, count := range c[:f.Arms] {
					f.values[int(row)*f.Arms+a] += float64(count) / float64(len(rows))
				}
			}
			return
		}
		small, large := features.Partition(rows, func(i int32) bool { return f.Has(int(i), s) })
		smallHeld, largeHeld := features.Partition(held, func(row int32) bool { return f.Design.Holds(f.Design.Matrix.Row(int(row)), s) })
		if len(small) > len(large) {
			small, large, smallHeld, largeHeld = large, small, largeHeld, smallHeld
		}
		part := f.tallied(small)
		for k, count := range part {
			c[k] -= count
		}
		f.branch(ctx, part, small, smallHeld)
		rows, held = large, largeHeld
	}
}

// bestSplit searches a random third of the features, and more until one can be split. The least Gini
// impurity is the greatest Σ count²/size, over both sides and all arms.
func (f *forestGrower) bestSplit(c training.Counts, size int32) (best features.Span, ok bool) {
	total := c[:f.Arms]
	if size < 2*f.minLeaf || slices.Max(total) == size {
		return features.Span{}, false
	}
	purest := 0.0
	try := func(left []int32, s features.Span) {
		var n int32
		for _, count := range left {
			n += count
		}
		if n < f.minLeaf || size-n < f.minLeaf {
			return
		}
		var inside, outside float64
		for a, count := range left {
			l, r := float64(count), float64(total[a]-count)
			inside, outside = inside+l*l, outside+r*r
		}
		if purity := inside/float64(n) + outside/float64(size-n); purity > purest {
			purest, best, ok = purity, s, true
		}
	}
	for k := 0; k < len(f.features) && (3*k < len(f.features) || !ok); k++ {
		pick := k + f.rng.IntN(len(f.features)-k)
		f.features[k], f.features[pick] = f.features[pick], f.features[k]
		first := f.features[k]
		j := f.Design.NumberOf(features.Span{Lo: first})
		if j < 0 {
			try(c[first*f.Arms:][:f.Arms], features.Span{Lo: first, Hi: first + 1})
			continue
		}
		x := &f.Design.Numbers[j]
		for lo := x.Lowest(); lo <= first+1; lo++ {
			clear(f.left)
			for b := lo; b < x.End()-1; b++ {
				var added int32
				for a, count := range c[b*f.Arms:][:f.Arms] {
					f.left[a] += count
					added += count
				}
				if added > 0 {
					try(f.left, features.Span{Lo: lo, Hi: b + 1})
				}
			}
		}
	}
	return best, ok
}
