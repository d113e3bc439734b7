package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/model/kernel"
)

const (
	maxLeaves     = 12
	minLeafWeight = 2   // of curvature: about 8 rows at even odds, and more where events are rare
	leafRidge     = 10  // the penalty on a leaf's step
	armRidge      = 100 // and on how far one arm's outcome departs from it
	splitMargin   = 3   // standard deviations by which a split must gain more than chance would
)

// A tree gives every arm a score at once. It starts as leaf 0, and split k moves the rows of a
// leaf that meet a condition to a new leaf, k+1.
type tree struct {
	splits []split
	steps  []float32 // leaves × lanes
}

type split struct {
	leaf int
	span
}

// apply makes split k, given the bit sets of the rows in each leaf so far.
func (t *tree) apply(k int, f *frame, leaves [][]uint64) {
	s := t.splits[k]
	f.meet(leaves[k+1], leaves[s.leaf], s.span)
	remove(leaves[s.leaf], leaves[k+1])
}

// sort returns the bit set of the rows in each leaf, using leaves as room.
func (t *tree) sort(f *frame, rows []uint64, leaves [][]uint64) [][]uint64 {
	copy(leaves[0], rows)
	for k := range t.splits {
		t.apply(k, f, leaves)
	}
	return leaves[:len(t.splits)+1]
}

// addSteps adds each leaf's step to the scores of its rows.
func (t *tree) addSteps(scores []float32, leaves [][]uint64, lanes int) {
	for leaf := range len(t.splits) + 1 {
		kernel.AddWhere(scores, t.steps[leaf*lanes:][:lanes], leaves[leaf])
	}
}

func (f *frame) newLeaves() [][]uint64 {
	leaves := make([][]uint64, maxLeaves)
	for leaf := range leaves {
		leaves[leaf] = make([]uint64, f.words)
	}
	return leaves
}

// addTrees adds the trees' scores for every row of f.
func addTrees(scores []float32, trees []tree, f *frame, lanes int) {
	leaves, all := f.newLeaves(), f.between(0, f.len())
	for _, t := range trees {
		t.addSteps(scores, t.sort(f, all, leaves), lanes)
	}
}

// A grower grows a fold's trees, best split first.
type grower struct {
	*fold
	prior   prior // on a leaf's step
	minGain float64
	crosses []cross // that a tree may open with, though its first split gains nothing
	crossed bool    // a regression found a cross, which may be one edge of a band

	everyone, trained []uint64
	leaves            [][]uint64  // the rows in each leaf, held-out ones too
	sums              []histogram // of each leaf's training rows
	best              []candidate // each leaf's best split
	rows              []int32
	left              []float64
}

type candidate struct {
	span
	gain float64
}

// trees returns the fold's grower.
func (f *fold) trees() *grower {
	if f.grower != nil {
		return f.grower
	}
	width := 2 * f.lanes
	g := &grower{fold: f, everyone: f.between(0, f.len()), trained: f.between(f.lo, f.hi), leaves: f.newLeaves()}
	invert(g.trained, f.len())
	g.sums = []histogram{make(histogram, f.design.bins*width)}
	g.best, g.left = make([]candidate, maxLeaves), make([]float64, width)
	g.prior = prior{1.0 / leafRidge, 1.0 / armRidge}
	freedom := 1.0
	if f.link == softmax {
		g.prior, freedom = prior{0, 1.0 / leafRidge}, float64(f.arms-1)
	}
	g.minGain = freedom + splitMargin*math.Sqrt(2*freedom)
	f.grower = g
	return g
}

// grow fits a tree to the slopes at the present scores, and adds it to the scores of all rows.
func (g *grower) grow() tree {
	clear(g.sums[0])
	loss := 0.0
	for lo, hi := range g.training {
		loss += g.differentiate(lo, hi)
		g.tally(g.sums[0], &g.matrix, g.all[lo:hi])
	}
	if g.link == identity {
		g.noise = g.clustering * max(2*loss/float64(max(g.trainingRows(), 1)), minNoise)
	}
	copy(g.leaves[0], g.everyone)
	g.best[0] = g.bestSplit(g.sums[0])
	opening := g.opening()
	if opening != nil {
		g.best[0] = candidate{opening.a, opening.gain}
	}

	var t tree
	for fresh := 1; fresh < maxLeaves; fresh++ {
		leaf := 0
		for k, c := range g.best[:fresh] {
			if c.gain > g.best[leaf].gain {
				leaf = k
			}
		}
		if g.best[leaf].gain <= g.minGain*g.noise*g.stiffness() {
			break
		}
		t.splits = append(t.splits, split{leaf, g.best[leaf].span})
		t.apply(fresh-1, g.frame, g.leaves)
		if fresh == len(g.sums) {
			g.sums = append(g.sums, make(histogram, len(g.sums[0])))
		}
		if fresh == maxLeaves-1 { // the last two leaves need only their totals
			total := g.sums[fresh][:2*g.lanes]
			clear(total)
			for b := g.best[leaf].lo; b < g.best[leaf].hi; b++ {
				floats.Add(total, g.bin(g.sums[leaf], b))
			}
			floats.Sub(g.bin(g.sums[leaf], 0), total)
			break
		}
		g.divide(leaf, fresh)
		if fresh == 1 && opening != nil {
			g.reassess(opening)
		}
		g.best[leaf], g.best[fresh] = g.bestSplit(g.sums[leaf]), g.bestSplit(g.sums[fresh])
	}

	t.steps = make([]float32, (len(t.splits)+1)*g.lanes)
	for leaf := range len(t.splits) + 1 {
		total, step := g.sums[leaf], g.left[:g.arms]
		g.prior.solve(step, total[:g.arms], total[g.lanes:][:g.arms])
		for a, v := range step {
			t.steps[leaf*g.lanes+a] = float32(-learningRate * min(max(v/g.stiffness(), -g.maxStep()), g.maxStep()))
		}
	}
	t.addSteps(g.scores, g.leaves, g.lanes)
	return t
}

// maxStep bounds a Newton step, which overshoots where a probability is near 0.
func (g *grower) maxStep() float64 {
	if g.link == identity {
		return 1e6
	}
	return 3
}

func (g *grower) bin(h histogram, b int) []float64 { return h[2*b*g.lanes:][:2*g.lanes] }

// divide shares a leaf's histogram with the leaf split from it: the smaller is tallied, and the
// larger is what remains.
func (g *grower) divide(leaf, fresh int) {
	small, large := fresh, leaf
	if countBits(g.leaves[leaf]) < countBits(g.leaves[fresh]) {
		small, large = leaf, fresh
		g.sums[leaf], g.sums[fresh] = g.sums[fresh], g.sums[leaf]
	}
	g.rows = appendRows(g.rows[:0], g.leaves[small], g.trained)
	clear(g.sums[small])
	g.tally(g.sums[small], &g.matrix, g.rows)
	floats.Sub(g.sums[large], g.sums[small])
}

// bestSplit tries every indicator, and every threshold with the blanks on either side.
func (g *grower) bestSplit(h histogram) candidate {
	d, total := g.design, g.bin(h, 0)
	whole := g.prior.gain(total[:g.arms], total[g.lanes:])
	best := candidate{gain: whole}
	try := func(left []float64, s span) {
		if gain := g.splitGain(left, total); gain > best.gain {
			best = candidate{s, gain}
		}
	}
	for j := range d.numbers {
		x := &d.numbers[j]
		for lo := x.lowest(); lo <= x.first+1; lo++ {
			clear(g.left)
			for b := lo; b < x.end()-1; b++ {
				for k, v := range g.bin(h, b) {
					g.left[k] += v
				}
				try(g.left, span{lo, b + 1})
			}
		}
	}
	for b := d.firstIndicator; b < d.bins; b++ {
		try(g.bin(h, b), span{b, b + 1})
	}
	best.gain -= whole
	return best
}

// splitGain returns the sum of prior.gain on both sides of a split, with half the divisions; or 0
// if either side is too light.
func (g *grower) splitGain(left, total []float64) float64 {
	u := left[:g.arms]
	w, totalU, totalW := left[g.lanes:][:len(u)], total[:len(u)], total[g.lanes:][:len(u)]
	var weight, whole float64
	for a := range u {
		weight, whole = weight+w[a], whole+totalW[a]
	}
	if weight < minLeafWeight || whole-weight < minLeafWeight {
		return 0
	}
	each, shared := g.prior.each, g.prior.shared
	var own, leftU, leftW, rightU, rightW float64
	for a, lu := range u {
		ru, lw, rw := totalU[a]-lu, w[a], totalW[a]-w[a]
		ld, rd := 1+each*lw, 1+each*rw
		both := 1 / (ld * rd)
		l, r := rd*both, ld*both
		own += l*lu*lu + r*ru*ru
		leftU, leftW, rightU, rightW = leftU+l*lu, leftW+l*lw, rightU+r*ru, rightW+r*rw
	}
	if shared == 0 {
		return each * own
	}
	ld, rd := 1+shared*leftW, 1+shared*rightW
	return each*own + shared*(leftU*leftU*rd+rightU*rightU*ld)/(ld*rd)
}
