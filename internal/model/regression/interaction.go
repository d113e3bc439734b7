package regression

import (
	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/model/boost"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/kernel"
)

// The bins of all interactions must fit the room that a design leaves, or this will not compile.
const _ uint = features.ReservedBins - (maxProducts*factorLevels*factorLevels + maxCategories*(1+slopeLevels)*factorLevels + 4*boost.MaxPairs + boost.MaxLeaves)

// interactions are further columns, whose bins follow the design's: products of two columns, then
// the leaves of a tree, whose nodes are subgroups.
type interactions struct {
	products []product
	tree     *boost.Tree // or nil
}

func (x *interactions) width() int {
	if x.tree == nil {
		return len(x.products)
	}
	return len(x.products) + 1
}

// firstLeaf returns the first bin past the products'.
func (x *interactions) firstLeaf(d *features.Design) int {
	bins := d.Bins
	for _, p := range x.products {
		bins += p.bins()
	}
	return bins
}

// matrix returns the bins of every row of f.
func (x *interactions) matrix(f *features.Frame) *kernel.Sparse {
	n, width := f.Len(), x.width()
	m := denseMatrix(n, width)
	if n == 0 {
		return m
	}
	first, a, b := f.Design.Bins, make([]uint8, n), make([]uint8, n)
	for k, p := range x.products {
		p[0].levelsIn(a, f, 0)
		p[1].levelsIn(b, f, 0)
		p.bin(m.Bins[k:], width, first, a, b)
		first += p.bins()
	}
	if x.tree != nil {
		for leaf, rows := range x.tree.Sort(f, bitset.Full(n), boost.NewLeaves(f)) {
			for _, i := range features.AppendRows(nil, rows, rows) {
				m.Bins[int(i)*width+width-1] = uint16(first + leaf)
			}
		}
	}
	return m
}

// addInteractions adds terms for the products, pairs and subgroups that the residuals call for.
func (r *fitter) addInteractions(g *boost.Grower) {
	pairs := g.FindPairs()
	g.SeekPairs = len(pairs) > 0
	r.ShrinkScores(boost.WarmStart)
	t := g.Grow()
	r.evaluate()

	proposals := r.proposeProducts(pairs)
	for _, c := range pairs {
		proposals = append(proposals, proposePair(r.Design, c))
		c.Gain *= (1 - boost.WarmStart) * (1 - boost.WarmStart) // what boosting will have left to learn
		g.Pairs = append(g.Pairs, c)
	}
	for _, p := range proposals {
		for _, t := range p.terms {
			r.addTerm(t.family, r.firstLeaf(r.Design), t.at)
		}
		r.products = append(r.products, p.product)
	}
	for _, node := range subgroupNodes(&t, r.Design) {
		r.tree = &t
		r.addTerm(subgroups, r.firstLeaf(r.Design), node)
	}
	if r.width() > 0 {
		r.extra = r.matrix(r.Frame)
		r.resize()
		r.evaluate()
	}
}

// chiSquare returns c's score statistic: its gain as twice a log-likelihood.
func (r *fitter) chiSquare(c boost.Pair) float64 { return c.Gain / (r.Dispersion * r.CurvatureScale()) }

// proposePair returns the terms of a pair: its interaction, and a step at each threshold.
func proposePair(d *features.Design, c boost.Pair) proposal {
	p := proposal{product: product{stepFactor(d, c.A), stepFactor(d, c.B)}}
	a, b := p.product[0].curves[0], p.product[1].curves[0]
	p.terms = []term{{family: pairTerms, at: []float64{a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]}}}
	if d.NumberOf(c.A) >= 0 {
		p.terms = append(p.terms, term{family: subgroups, at: []float64{a[0], a[0], a[1], a[1]}})
	}
	if d.NumberOf(c.B) >= 0 {
		p.terms = append(p.terms, term{family: subgroups, at: []float64{b[0], b[1], b[0], b[1]}})
	}
	return p
}

// subgroupNodes returns the nodes that are not already columns of d, each as 0 or 1 for every leaf.
func subgroupNodes(t *boost.Tree, d *features.Design) [][]float64 {
	below := make([][]float64, len(t.Splits)+1)
	for leaf := range below {
		below[leaf] = make([]float64, len(below))
		below[leaf][leaf] = 1
	}
	var nodes [][]float64
	for k := len(t.Splits) - 1; k > 0; k-- {
		parent := t.Splits[k].Leaf
		nodes = append(nodes, below[parent], below[k+1])
		below[parent] = floats.AddTo(make([]float64, len(below)), below[parent], below[k+1])
	}
	if len(t.Splits) > 0 && d.NumberOf(t.Splits[0].Span) >= 0 {
		nodes = append(nodes, below[1])
	}
	return nodes
}
