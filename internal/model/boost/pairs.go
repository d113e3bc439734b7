package boost

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
)

// The limits of the search for pairs, which bound its time.
const (
	MaxPairs       = 8
	maxAnchors     = 128  // the commonest conditions, each of which is tried against all others
	MinAnchorShare = 0.05 // a rarer condition is found from its partner's side
	screenRows     = 2048 // an anchor is first judged on this many of its rows,
	screenDivisor  = 32   // or on one in so many of all rows if that is more,
	screenStride   = 6    // and against one threshold in so many
)

// A Pair is two conditions, each of which changes the other's effect. Neither need have any effect
// alone, so neither a greedy split nor a ranking of columns would find them.
type Pair struct {
	A, B features.Span
	Gain float64 // of the interaction alone, on the scale of a split's
}

// columnOf names what s tests: a number's value, its being blank, or an indicator.
func columnOf(d *features.Design, s features.Span) int {
	if d.IsThreshold(s) {
		return d.FirstBin(s) + 1
	}
	return s.Lo
}

// pairColumns names what c tests, in either order.
func pairColumns(d *features.Design, c Pair) [2]int {
	a, b := columnOf(d, c.A), columnOf(d, c.B)
	return [2]int{min(a, b), max(a, b)}
}

// anchors returns the commonest of the indicators, the numbers' blanks and their outer thirds. A
// threshold anywhere but in the far tails goes closely with one of those thirds.
func anchors(d *features.Design) []features.Span {
	var anchors []features.Span
	shares := map[features.Span]float64{}
	add := func(s features.Span, share float64) {
		if _, seen := shares[s]; !seen && min(share, 1-share) >= MinAnchorShare {
			anchors, shares[s] = append(anchors, s), min(share, 1-share)
		}
	}
	for j := range d.Numbers {
		x := &d.Numbers[j]
		add(features.Span{Lo: x.First, Hi: x.First + 1}, x.Share[0])
		if ranks := features.MidRanks(x.Share[1:]); len(ranks) > 1 {
			low, high := min(max(features.Below(ranks, 1.0/3), 1), len(ranks)-1), min(max(features.Below(ranks, 2.0/3), 1), len(ranks)-1)
			add(features.Span{Lo: x.First + 1, Hi: x.First + 1 + low}, floats.Sum(x.Share[1:1+low]))
			add(features.Span{Lo: x.First + 1 + high, Hi: x.End()}, floats.Sum(x.Share[1+high:]))
		}
	}
	for k, share := range d.Share {
		add(features.Span{Lo: d.FirstIndicator + k, Hi: d.FirstIndicator + k + 1}, share)
	}
	slices.SortStableFunc(anchors, func(a, b features.Span) int { return cmp.Compare(shares[b], shares[a]) })
	return anchors[:min(len(anchors), maxAnchors)]
}

// A pairSearch holds running histograms: a number's bin includes all its lower ones.
type pairSearch struct {
	*Grower
	whole, part training.Histogram // of the training rows, and of those that meet one condition
	set         bitset.Set
}

// FindPairs returns the pairs that the present residuals show beyond chance, best first. It is
// like the FAST screen of Lou, Caruana, Gehrke and Hooker (2013), with main effects left out.
func (g *Grower) FindPairs() []Pair {
	d, anchors := g.Design, anchors(g.Design)
	s := pairSearch{g, make(training.Histogram, len(g.sums[0])), make(training.Histogram, len(g.sums[0])), make(bitset.Set, g.Words)}
	s.accumulate(s.whole, features.AppendRows(nil, g.trained, g.trained))
	// The largest of m chi-squares is about 2·log m by chance. The screen, on fewer rows, asks for half.
	bar := (g.minGain + 2*math.Log(float64(1+len(anchors)*d.Bins))) * g.Dispersion * g.CurvatureScale()

	var leads []Pair
	for _, a := range anchors {
		s.focus(a, max(screenRows, g.Len()/screenDivisor))
		if c := s.partner(a, 1, d.Bins, screenStride); c.Gain > bar/2 {
			leads = append(leads, c)
		}
	}
	byGain := func(a, b Pair) int { return cmp.Compare(b.Gain, a.Gain) }
	slices.SortStableFunc(leads, byGain)
	var pairs []Pair
	var tried [][2]int
	for _, c := range leads {
		if len(tried) == MaxPairs || slices.Contains(tried, pairColumns(d, c)) {
			continue
		}
		tried = append(tried, pairColumns(d, c))
		c = s.refine(c)
		if c.Gain > bar {
			pairs = append(pairs, c)
		}
	}
	slices.SortStableFunc(pairs, byGain)
	return pairs
}

// refine moves each threshold in turn to its best place, on all training rows.
func (s *pairSearch) refine(c Pair) Pair {
	d, turns := s.Design, 1
	if d.IsThreshold(c.A) && d.IsThreshold(c.B) {
		turns = 3
	} else if d.IsThreshold(c.B) {
		c.A, c.B = c.B, c.A
	}
	for ; turns > 0 && c.Gain > 0; turns-- {
		lo, hi := c.A.Lo, c.A.Hi
		if d.IsThreshold(c.A) {
			lo, hi = columnOf(d, c.A), d.Numbers[d.NumberOf(c.A)].End()
		}
		s.focus(c.B, s.Len())
		c = s.partner(c.B, lo, hi, 1)
	}
	return c
}

// focus sets part from the training rows that meet a, thinned evenly to a limit.
func (s *pairSearch) focus(a features.Span, limit int) {
	s.Meet(s.set, s.trained, a)
	if count := s.set.Count(); count > limit {
		for w := range s.set {
			if w*limit%count >= limit {
				s.set[w] = 0
			}
		}
	}
	s.rows = features.AppendRows(s.rows[:0], s.set, s.set)
	s.accumulate(s.part, s.rows)
}

func (s *pairSearch) accumulate(h training.Histogram, rows []int32) {
	clear(h)
	s.Tally(h, &s.Matrix, rows)
	width := 2 * s.Lanes
	for j := range s.Design.Numbers {
		x := &s.Design.Numbers[j]
		bins := h[x.First*width : x.End()*width]
		for k := width; k < len(bins); k++ {
			bins[k] += bins[k-width]
		}
	}
}

// partner returns the best pair of a, on which part is focused, with a condition that ends in
// the bins [lo, hi). Blanks go with a number's low values; a pair of their own can undo that.
func (s *pairSearch) partner(a features.Span, lo, hi, stride int) Pair {
	d, best := s.Design, Pair{A: a}
	for b := lo; b < hi; {
		other, next := features.Span{Lo: b, Hi: b + 1}, b+1
		if j := d.NumberOf(other); j >= 0 {
			x := &d.Numbers[j]
			other.Lo = x.First
			if j == d.NumberOf(a) {
				b = x.End()
				continue
			}
			next = min(b+min(stride, 1+len(x.Mean)/8), x.End())
		}
		if gain := s.pairGain(s.bin(s.part, b), s.bin(s.part, 0), s.bin(s.whole, b), s.bin(s.whole, 0)); gain > best.Gain {
			best.B, best.Gain = other, gain
		}
		b = next
	}
	return best
}

// pairGain returns the gain of the interaction of two conditions, beyond their own effects, from
// the slopes of the rows that meet both, each, and of all; or 0 if any of the four cells is too light.
// With each cell's gradient u and curvature w, the contrast u₀/w₀ − u₁/w₁ − u₂/w₂ + u₃/w₃ has variance Σ 1/w.
func (g *Grower) pairGain(both, first, second, all []float64) float64 {
	u, w := g.left[:g.Arms], g.left[g.Lanes:][:g.Arms]
	var weight0, weight1, weight2, weight3 float64
	for a := range u {
		const tiny = 1e-3 // above the rounding of the sums
		h := g.Lanes + a
		w0, w1, w2 := both[h], first[h]-both[h], second[h]-both[h]
		w3 := all[h] - first[h] - w2
		weight0, weight1, weight2, weight3 = weight0+w0, weight1+w1, weight2+w2, weight3+w3
		u[a], w[a] = 0, 0
		if w0 < tiny || w1 < tiny || w2 < tiny || w3 < tiny {
			continue
		}
		// The difference of differences of the cells' steps is 4 times the effect of a term of ±1.
		r0, r1, r2, r3 := 1/w0, 1/w1, 1/w2, 1/w3
		u0, u1, u2 := both[a], first[a]-both[a], second[a]-both[a]
		precision := 1 / (r0 + r1 + r2 + r3)
		u[a], w[a] = 4*precision*(u0*r0-u1*r1-u2*r2+(all[a]-first[a]-u2)*r3), 16*precision
	}
	if weight0 < minLeafWeight || weight1 < minLeafWeight || weight2 < minLeafWeight || weight3 < minLeafWeight {
		return 0
	}
	return g.prior.Gain(u, w)
}

// openingPair returns the pair that promises more than a tree's best first split, or nil.
func (g *Grower) openingPair() *Pair {
	var best *Pair
	gain := g.best[0].gain
	for k := range g.Pairs {
		if c := &g.Pairs[k]; c.Gain > gain {
			best, gain = c, c.Gain
		}
	}
	return best
}

// reassess sets c's gain to what will be left of it after this tree, which has just been split on c.A.
func (g *Grower) reassess(c *Pair) {
	sum := func(s features.Span, leaves ...training.Histogram) []float64 {
		total := make([]float64, 2*g.Lanes)
		for _, h := range leaves {
			for b := s.Lo; b < s.Hi; b++ {
				floats.Add(total, g.bin(h, b))
			}
		}
		return total
	}
	in, out, all := g.sums[1], g.sums[0], features.Span{Lo: 0, Hi: 1}
	c.Gain = (1 - learningRate) * (1 - learningRate) * g.pairGain(sum(c.B, in), sum(all, in), sum(c.B, in, out), sum(all, in, out))
}
