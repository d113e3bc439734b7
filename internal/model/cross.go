package model

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	maxCrosses     = 8
	maxAnchors     = 128  // the commonest conditions, each of which is tried against all others
	minAnchorShare = 0.05 // a rarer condition is found from its partner's side
	screenRows     = 2048 // an anchor is first judged on this many of its rows, or a 32nd of all
	screenStride   = 6    // and against one threshold in so many
)

// A cross is two conditions, each of which changes the other's effect. Neither need have any effect
// alone, so neither a greedy split nor a ranking of columns would find them.
type cross struct {
	a, b span
	gain float64 // of the interaction alone, on the scale of a split's
}

// isBlank reports whether s is a number's being blank.
func (d *Design) isBlank(s span) bool { return d.number(s) >= 0 && s.hi == d.firstBin(s)+1 }

func (d *Design) isThreshold(s span) bool { return d.number(s) >= 0 && !d.isBlank(s) }

// column names what s tests: a number's value, its being blank, or an indicator.
func (d *Design) column(s span) int {
	if d.isThreshold(s) {
		return d.firstBin(s) + 1
	}
	return s.lo
}

// columns names what c tests, in either order.
func (d *Design) columns(c cross) [2]int {
	a, b := d.column(c.a), d.column(c.b)
	return [2]int{min(a, b), max(a, b)}
}

// anchors returns the commonest of the indicators, the numbers' blanks and their outer thirds. A
// threshold anywhere but in the far tails goes closely with one of those thirds.
func (d *Design) anchors() []span {
	var anchors []span
	shares := map[span]float64{}
	add := func(s span, share float64) {
		if _, seen := shares[s]; !seen && min(share, 1-share) >= minAnchorShare {
			anchors, shares[s] = append(anchors, s), min(share, 1-share)
		}
	}
	for j := range d.numbers {
		x := &d.numbers[j]
		add(span{x.first, x.first + 1}, x.share[0])
		if ranks := midRanks(x.share[1:]); len(ranks) > 1 {
			low, high := min(max(below(ranks, 1.0/3), 1), len(ranks)-1), min(max(below(ranks, 2.0/3), 1), len(ranks)-1)
			add(span{x.first + 1, x.first + 1 + low}, floats.Sum(x.share[1:1+low]))
			add(span{x.first + 1 + high, x.end()}, floats.Sum(x.share[1+high:]))
		}
	}
	for k, share := range d.share {
		add(span{d.firstIndicator + k, d.firstIndicator + k + 1}, share)
	}
	slices.SortStableFunc(anchors, func(a, b span) int { return cmp.Compare(shares[b], shares[a]) })
	return anchors[:min(len(anchors), maxAnchors)]
}

// A crossSearch holds running histograms: a number's bin includes all its lower ones.
type crossSearch struct {
	*grower
	whole, part histogram // of the training rows, and of those that meet one condition
	set         []uint64
}

// findCrosses returns the crosses that the present slopes show beyond chance, best first. It is
// like the FAST screen of Lou, Caruana, Gehrke and Hooker (2013), with main effects left out.
func (g *grower) findCrosses() []cross {
	d, anchors := g.design, g.design.anchors()
	s := crossSearch{g, make(histogram, len(g.sums[0])), make(histogram, len(g.sums[0])), make([]uint64, g.words)}
	s.accumulate(s.whole, appendRows(nil, g.trained, g.trained))
	bar := (g.minGain + 2*math.Log(float64(1+len(anchors)*d.bins))) * g.noise * g.stiffness()

	var leads []cross
	for _, a := range anchors {
		s.focus(a, max(screenRows, g.len()/32))
		if c := s.partner(a, 1, d.bins, screenStride); c.gain > bar/2 {
			leads = append(leads, c)
		}
	}
	byGain := func(a, b cross) int { return cmp.Compare(b.gain, a.gain) }
	slices.SortStableFunc(leads, byGain)
	var crosses []cross
	var tried [][2]int
	for _, c := range leads {
		if len(tried) == maxCrosses || slices.Contains(tried, d.columns(c)) {
			continue
		}
		tried = append(tried, d.columns(c))
		if c = s.refine(c); c.gain > bar {
			crosses = append(crosses, c)
		}
	}
	slices.SortStableFunc(crosses, byGain)
	return crosses
}

// refine moves each threshold in turn to its best place, on all training rows.
func (s *crossSearch) refine(c cross) cross {
	d, turns := s.design, 1
	if d.isThreshold(c.a) && d.isThreshold(c.b) {
		turns = 3
	} else if d.isThreshold(c.b) {
		c.a, c.b = c.b, c.a
	}
	for ; turns > 0 && c.gain > 0; turns-- {
		lo, hi := c.a.lo, c.a.hi
		if d.isThreshold(c.a) {
			lo, hi = d.column(c.a), d.numbers[d.number(c.a)].end()
		}
		s.focus(c.b, s.len())
		c = s.partner(c.b, lo, hi, 1)
	}
	return c
}

// focus sets part from the training rows that meet a, thinned evenly to a limit.
func (s *crossSearch) focus(a span, limit int) {
	s.meet(s.set, s.trained, a)
	if count := countBits(s.set); count > limit {
		for w := range s.set {
			if w*limit%count >= limit {
				s.set[w] = 0
			}
		}
	}
	s.rows = appendRows(s.rows[:0], s.set, s.set)
	s.accumulate(s.part, s.rows)
}

func (s *crossSearch) accumulate(h histogram, rows []int32) {
	clear(h)
	s.tally(h, &s.matrix, rows)
	width := 2 * s.lanes
	for j := range s.design.numbers {
		x := &s.design.numbers[j]
		bins := h[x.first*width : x.end()*width]
		for k := width; k < len(bins); k++ {
			bins[k] += bins[k-width]
		}
	}
}

// partner returns the best cross of a, on which part is focused, with a condition that ends in
// the bins [lo, hi). Blanks go with a number's low values; a cross of their own can undo that.
func (s *crossSearch) partner(a span, lo, hi, stride int) cross {
	d, best := s.design, cross{a: a}
	for b := lo; b < hi; {
		other, next := span{b, b + 1}, b+1
		if j := d.number(other); j >= 0 {
			x := &d.numbers[j]
			if other.lo = x.first; j == d.number(a) {
				b = x.end()
				continue
			}
			next = min(b+min(stride, 1+len(x.mean)/8), x.end())
		}
		if gain := s.crossGain(s.bin(s.part, b), s.bin(s.part, 0), s.bin(s.whole, b), s.bin(s.whole, 0)); gain > best.gain {
			best.b, best.gain = other, gain
		}
		b = next
	}
	return best
}

// crossGain returns the gain of the interaction of two conditions, beyond their own effects, from
// the slopes of the rows that meet both, each, and of all; or 0 if any of the four cells is too light.
func (g *grower) crossGain(both, first, second, all []float64) float64 {
	u, w := g.left[:g.arms], g.left[g.lanes:][:g.arms]
	var weight0, weight1, weight2, weight3 float64
	for a := range u {
		const tiny = 1e-3 // above the rounding of the sums
		h := g.lanes + a
		w0, w1, w2 := both[h], first[h]-both[h], second[h]-both[h]
		w3 := all[h] - first[h] - w2
		weight0, weight1, weight2, weight3 = weight0+w0, weight1+w1, weight2+w2, weight3+w3
		if u[a], w[a] = 0, 0; w0 < tiny || w1 < tiny || w2 < tiny || w3 < tiny {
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
	return g.prior.gain(u, w)
}

// opening returns the cross that promises more than a tree's best first split, or nil.
func (g *grower) opening() *cross {
	var best *cross
	gain := g.best[0].gain
	for k := range g.crosses {
		if c := &g.crosses[k]; c.gain > gain {
			best, gain = c, c.gain
		}
	}
	return best
}

// reassess sets c's gain to what will be left of it after this tree, which has just been split on c.a.
func (g *grower) reassess(c *cross) {
	sum := func(s span, leaves ...histogram) []float64 {
		total := make([]float64, 2*g.lanes)
		for _, h := range leaves {
			for b := s.lo; b < s.hi; b++ {
				floats.Add(total, g.bin(h, b))
			}
		}
		return total
	}
	in, out, all := g.sums[1], g.sums[0], span{0, 1}
	c.gain = (1 - learningRate) * (1 - learningRate) * g.crossGain(sum(c.b, in), sum(all, in), sum(c.b, in, out), sum(all, in, out))
}
