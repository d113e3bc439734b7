package model

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const forestTrees = 100

// A forester grows the random trees that never see one fold, and passes that fold's rows down
// each as it grows, so that no tree is kept.
type forester struct {
	*sample
	rng      *rand.Rand
	minLeaf  int32
	features []int // the first bin of each number and indicator
	values   []float64
	spare    []counts
	left     []int32
}

// counts holds the rows of each arm in each bin, bins × arms.
type counts []int32

// count adds the listed rows to c.
func (s *sample) count(c counts, rows []int32) {
	for _, i := range rows {
		column := c[s.arm[i]:]
		for _, b := range s.matrix.Row(int(i)) {
			column[int(b)*s.arms]++
		}
	}
}

// forest returns the propensities of a random forest (Breiman 2001). Each tree learns from half of
// the training rows, and each split is the best by Gini impurity among a third of the features.
func (p *problem) forest(ctx context.Context, s *sample) ([]float64, error) {
	values := make([]float64, len(p.arm)*s.arms, len(p.arm)*p.Arms)
	err := inParallel(ctx, p.folds, func(k int) error {
		train := slices.Concat(s.all[:s.starts[k]], s.all[s.starts[k+1]:])
		var held []int32
		for row, fold := range p.Folds {
			if int(fold) == k {
				held = append(held, int32(row))
			}
		}
		f := &forester{sample: s, rng: rand.New(rand.NewPCG(p.Seed+uint64(k), forestStream)), values: values}
		f.minLeaf, f.left = int32(max(3, math.Sqrt(float64(len(train)))/5)), make([]int32, s.arms)
		for j := range s.design.numbers {
			f.features = append(f.features, s.design.numbers[j].first)
		}
		for b := s.design.firstIndicator; b < s.design.bins; b++ {
			f.features = append(f.features, b)
		}
		var half []int32
		for range forestTrees {
			half = half[:0]
			for _, i := range train {
				if f.rng.Uint64()&1 == 0 {
					half = append(half, i)
				}
			}
			f.branch(ctx, f.tallied(half), half, held)
		}
		for _, row := range held {
			eta := values[int(row)*s.arms:][:s.arms]
			for a := range eta {
				eta[a] = (eta[a] + 1e-9) / s.rate[a] // a tree may have had no rows
			}
			normalise(eta)
		}
		return ctx.Err()
	})
	p.temper(values)
	return values, err
}

// temper mixes the arms' overall shares into the propensities, as far as lowers the held-out loss.
func (p *problem) temper(values []float64) {
	arms, n := p.arms(), float64(len(p.arm))
	best, least := 0.0, math.Inf(1)
	for _, part := range []float64{0.005, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1} {
		loss := 0.0
		for row, a := range p.arm {
			loss -= math.Log((1-part)*values[row*arms+int(a)] + part*float64(p.counts[a])/n)
		}
		if loss < least {
			best, least = part, loss
		}
	}
	for i, v := range values {
		values[i] = (1-best)*v + best*float64(p.counts[i%arms])/n
	}
}

func (f *forester) tallied(rows []int32) counts {
	if len(f.spare) == 0 {
		f.spare = append(f.spare, make(counts, f.design.bins*f.arms))
	}
	c := f.spare[len(f.spare)-1]
	f.spare = f.spare[:len(f.spare)-1]
	clear(c)
	f.count(c, rows)
	return c
}

// branch grows the subtree of the training rows that c counts, and adds its leaves' shares to the
// held rows' values.
func (f *forester) branch(ctx context.Context, c counts, rows, held []int32) {
	defer func() { f.spare = append(f.spare, c) }()
	for len(held) > 0 && len(rows) > 0 && ctx.Err() == nil {
		s, ok := f.bestSplit(c, int32(len(rows)))
		if !ok {
			for _, row := range held {
				for a, count := range c[:f.arms] {
					f.values[int(row)*f.arms+a] += float64(count) / float64(len(rows))
				}
			}
			return
		}
		small, large := partition(rows, func(i int32) bool { return f.has(int(i), s) })
		smallHeld, largeHeld := partition(held, func(row int32) bool { return f.design.holds(f.design.matrix.Row(int(row)), s) })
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

func partition(rows []int32, meets func(int32) bool) (yes, no []int32) {
	end := 0
	for k, row := range rows {
		if meets(row) {
			rows[k], rows[end] = rows[end], row
			end++
		}
	}
	return rows[:end], rows[end:]
}

// bestSplit searches a random third of the features, and more until one can be split.
func (f *forester) bestSplit(c counts, size int32) (best span, ok bool) {
	total := c[:f.arms]
	if size < 2*f.minLeaf || slices.Max(total) == size {
		return span{}, false
	}
	purest := 0.0
	try := func(left []int32, s span) {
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
		j := f.design.number(span{lo: first})
		if j < 0 {
			try(c[first*f.arms:][:f.arms], span{first, first + 1})
			continue
		}
		x := &f.design.numbers[j]
		for lo := x.lowest(); lo <= first+1; lo++ {
			clear(f.left)
			for b := lo; b < x.end()-1; b++ {
				var added int32
				for a, count := range c[b*f.arms:][:f.arms] {
					f.left[a] += count
					added += count
				}
				if added > 0 {
					try(f.left, span{lo, b + 1})
				}
			}
		}
	}
	return best, ok
}
