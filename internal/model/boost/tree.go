package boost

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/kernel"
	"github.com/opekit/opekit/internal/model/training"
)

// The size of a tree and the penalties on its leaves.
const (
	MaxLeaves     = 12  // enough for a prescribing rule of several conditions
	minLeafWeight = 2   // of curvature: about 8 rows at even odds, and more where events are rare
	leafRidge     = 10  // the penalty on a leaf's step
	armRidge      = 100 // and on how far one arm's outcome departs from it
	splitMargin   = 3   // standard deviations by which a split must gain more than chance would
	maxLogitStep  = 3   // bounds a Newton step, which overshoots where a probability is near 0
)

// A Tree gives every arm a score at once. It starts as leaf 0, and split k moves the rows of a
// leaf that meet a condition to a new leaf, k+1.
type Tree struct {
	Splits []split
	steps  []float32 // leaves × lanes
}

type split struct {
	Leaf int
	features.Span
}

// apply makes split k, given the bit sets of the rows in each leaf so far.
func (t *Tree) apply(k int, f *features.Frame, leaves []bitset.Set) {
	s := t.Splits[k]
	f.Meet(leaves[k+1], leaves[s.Leaf], s.Span)
	leaves[s.Leaf].AndNot(leaves[k+1])
}

// Sort returns the bit set of the rows in each leaf, using leaves as room.
func (t *Tree) Sort(f *features.Frame, rows bitset.Set, leaves []bitset.Set) []bitset.Set {
	copy(leaves[0], rows)
	for k := range t.Splits {
		t.apply(k, f, leaves)
	}
	return leaves[:len(t.Splits)+1]
}

// addSteps adds each leaf's step to the scores of its rows.
func (t *Tree) addSteps(scores []float32, leaves []bitset.Set, lanes int) {
	for leaf := range len(t.Splits) + 1 {
		kernel.AddWhere(scores, t.steps[leaf*lanes:][:lanes], leaves[leaf])
	}
}

// NewLeaves returns an empty set of the rows of f for each leaf that a tree may have.
func NewLeaves(f *features.Frame) []bitset.Set {
	leaves := make([]bitset.Set, MaxLeaves)
	for leaf := range leaves {
		leaves[leaf] = make(bitset.Set, f.Words)
	}
	return leaves
}

// AddTrees adds the trees' scores for every row of f.
func AddTrees(scores []float32, trees []Tree, f *features.Frame, lanes int) {
	leaves, all := NewLeaves(f), bitset.Full(f.Len())
	for _, t := range trees {
		t.addSteps(scores, t.Sort(f, all, leaves), lanes)
	}
}

// A Grower grows a fold's trees, best split first.
type Grower struct {
	*training.Fold
	prior     training.Prior // on a leaf's step
	minGain   float64        // of a split: the mean of a chi-square, and splitMargin of its standard deviations
	Pairs     []Pair         // that a tree may open with, though its first split gains nothing
	SeekPairs bool           // a regression found a pair, which may be one edge of a band

	everyone, trained bitset.Set
	leaves            []bitset.Set         // the rows in each leaf, held-out ones too
	sums              []training.Histogram // of each leaf's training rows
	best              []candidate          // each leaf's best split
	rows              []int32
	left              []float64
}

type candidate struct {
	features.Span
	gain float64
}

// NewGrower prepares to grow trees on f.
func NewGrower(f *training.Fold) *Grower {
	width := 2 * f.Lanes
	g := &Grower{Fold: f, everyone: bitset.Full(f.Len()), trained: bitset.Where(f.Len(), func(i int) bool { return !f.HeldOut(i) }), leaves: NewLeaves(f.Frame)}
	g.sums = []training.Histogram{make(training.Histogram, f.Design.Bins*width)}
	g.best, g.left = make([]candidate, MaxLeaves), make([]float64, width)
	g.prior = training.Prior{Shared: 1.0 / leafRidge, Each: 1.0 / armRidge}
	freedom := 1.0
	if f.Link == training.Softmax {
		g.prior, freedom = training.Prior{Shared: 0, Each: 1.0 / leafRidge}, float64(f.Arms-1)
	}
	g.minGain = freedom + splitMargin*math.Sqrt(2*freedom)
	return g
}

// Grow fits a tree at the present scores, and adds it to the scores of all rows. A leaf whose rows sum to
// gradient G and curvature H takes the Newton step −G/(H + λ), and gains G²/(H + λ) (Chen and Guestrin 2016).
// [training.Prior] extends both to several arms.
func (g *Grower) Grow() Tree {
	clear(g.sums[0])
	loss := 0.0
	for lo, hi := range g.Training {
		loss += g.Differentiate(lo, hi)
		g.Tally(g.sums[0], &g.Matrix, g.All[lo:hi])
	}
	if g.Link == training.Identity {
		g.Dispersion = g.DesignEffect * max(2*loss/max(g.TrainingRows, 1), training.MinDispersion)
	}
	copy(g.leaves[0], g.everyone)
	g.best[0] = g.bestSplit(g.sums[0])
	opening := g.openingPair()
	if opening != nil {
		g.best[0] = candidate{opening.A, opening.Gain}
	}

	var t Tree
	for fresh := 1; fresh < MaxLeaves; fresh++ {
		leaf := 0
		for k, c := range g.best[:fresh] {
			if c.gain > g.best[leaf].gain {
				leaf = k
			}
		}
		if g.best[leaf].gain <= g.minGain*g.Dispersion*g.CurvatureScale() {
			break
		}
		t.Splits = append(t.Splits, split{leaf, g.best[leaf].Span})
		t.apply(fresh-1, g.Frame, g.leaves)
		if fresh == len(g.sums) {
			g.sums = append(g.sums, make(training.Histogram, len(g.sums[0])))
		}
		if fresh == MaxLeaves-1 { // the last two leaves need only their totals
			total := g.sums[fresh][:2*g.Lanes]
			clear(total)
			for b := g.best[leaf].Lo; b < g.best[leaf].Hi; b++ {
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

	bound := math.Inf(1)
	if g.Link != training.Identity {
		bound = maxLogitStep
	}
	t.steps = make([]float32, (len(t.Splits)+1)*g.Lanes)
	for leaf := range len(t.Splits) + 1 {
		total, step := g.sums[leaf], g.left[:g.Arms]
		g.prior.Solve(step, total[:g.Arms], total[g.Lanes:][:g.Arms])
		for a, v := range step {
			t.steps[leaf*g.Lanes+a] = float32(-learningRate * min(max(v/g.CurvatureScale(), -bound), bound))
		}
	}
	t.addSteps(g.Scores, g.leaves, g.Lanes)
	return t
}

func (g *Grower) bin(h training.Histogram, b int) []float64 { return h[2*b*g.Lanes:][:2*g.Lanes] }

// divide shares a leaf's histogram with the leaf split from it: the smaller is tallied, and the
// larger is what remains.
func (g *Grower) divide(leaf, fresh int) {
	small, large := fresh, leaf
	if g.leaves[leaf].Count() < g.leaves[fresh].Count() {
		small, large = leaf, fresh
		g.sums[leaf], g.sums[fresh] = g.sums[fresh], g.sums[leaf]
	}
	g.rows = features.AppendRows(g.rows[:0], g.leaves[small], g.trained)
	clear(g.sums[small])
	g.Tally(g.sums[small], &g.Matrix, g.rows)
	floats.Sub(g.sums[large], g.sums[small])
}

// bestSplit tries every indicator, and every threshold with the blanks on either side.
func (g *Grower) bestSplit(h training.Histogram) candidate {
	d, total := g.Design, g.bin(h, 0)
	whole := g.prior.Gain(total[:g.Arms], total[g.Lanes:])
	best := candidate{gain: whole}
	try := func(left []float64, s features.Span) {
		if gain := g.splitGain(left, total); gain > best.gain {
			best = candidate{s, gain}
		}
	}
	for j := range d.Numbers {
		x := &d.Numbers[j]
		for lo := x.Lowest(); lo <= x.First+1; lo++ {
			clear(g.left)
			for b := lo; b < x.End()-1; b++ {
				for k, v := range g.bin(h, b) {
					g.left[k] += v
				}
				try(g.left, features.Span{Lo: lo, Hi: b + 1})
			}
		}
	}
	for b := d.FirstIndicator; b < d.Bins; b++ {
		try(g.bin(h, b), features.Span{Lo: b, Hi: b + 1})
	}
	best.gain -= whole
	return best
}

// splitGain returns the sum of prior.Gain on both sides of a split, with half the divisions; or 0
// if either side is too light.
func (g *Grower) splitGain(left, total []float64) float64 {
	u := left[:g.Arms]
	w, totalU, totalW := left[g.Lanes:][:len(u)], total[:len(u)], total[g.Lanes:][:len(u)]
	var weight, whole float64
	for a := range u {
		weight, whole = weight+w[a], whole+totalW[a]
	}
	if weight < minLeafWeight || whole-weight < minLeafWeight {
		return 0
	}
	each, shared := g.prior.Each, g.prior.Shared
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
