package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/model/kernel"
)

// extraBins bounds the bins that interactions add to a design's.
const extraBins = maxProducts*factorLevels*factorLevels + maxCategories*(1+slopeLevels)*factorLevels + 4*maxCrosses + maxLeaves

// interactions are further columns, whose bins follow the design's: products of two columns, then
// the leaves of a tree, whose nodes are subgroups.
type interactions struct {
	products []product
	tree     *tree // or nil
}

func (x *interactions) width() int {
	if x.tree == nil {
		return len(x.products)
	}
	return len(x.products) + 1
}

// firstLeaf returns the first bin past the products'.
func (x *interactions) firstLeaf(d *Design) int {
	bins := d.bins
	for _, p := range x.products {
		bins += p.bins()
	}
	return bins
}

// matrix returns the bins of every row of f.
func (x *interactions) matrix(f *frame) *kernel.Sparse {
	n, width := f.len(), x.width()
	m := denseMatrix(n, width)
	if n == 0 {
		return m
	}
	first, a, b := f.design.bins, make([]uint8, n), make([]uint8, n)
	for k, p := range x.products {
		p[0].levelsIn(a, f, 0)
		p[1].levelsIn(b, f, 0)
		p.bin(m.Bins[k:], width, first, a, b)
		first += p.bins()
	}
	if x.tree != nil {
		for leaf, rows := range x.tree.sort(f, f.between(0, n), f.newLeaves()) {
			for _, i := range appendRows(nil, rows, rows) {
				m.Bins[int(i)*width+width-1] = uint16(first + leaf)
			}
		}
	}
	return m
}

// addInteractions adds terms for the products, crosses and subgroups that the residuals call for.
func (r *regression) addInteractions() {
	g := r.trees()
	crosses := r.hiddenCrosses()
	g.crossed = len(crosses) > 0
	r.retreat(headStart)
	t := g.grow()
	r.evaluate()

	smooth := r.proposeProducts(crosses)
	proposals := slices.Clone(smooth)
	for _, c := range crosses {
		if slices.ContainsFunc(smooth, func(p proposal) bool { return r.supersedes(p, c) }) {
			continue
		}
		proposals = append(proposals, r.design.proposeCross(c))
		c.gain *= (1 - headStart) * (1 - headStart) // what boosting will have left to learn
		g.crosses = append(g.crosses, c)
	}
	for _, p := range proposals {
		for _, t := range p.terms {
			r.addTerm(t.family, r.firstLeaf(r.design), t.at)
		}
		r.products = append(r.products, p.product)
	}
	for _, node := range r.proposeSubgroups(&t) {
		r.tree = &t
		r.addTerm(subgroups, r.firstLeaf(r.design), node)
	}
	if r.width() > 0 {
		r.extra = r.matrix(r.frame)
		r.resize()
		r.evaluate()
	}
}

// hiddenCrosses returns the crosses that explain more than one of their columns does alone. Trees
// and products reach the others through those columns' own effects, and fit them with fewer terms.
func (r *regression) hiddenCrosses() []cross {
	d := r.design
	_, strength := r.strengths()
	return slices.DeleteFunc(r.trees().findCrosses(), func(c cross) bool {
		return r.chiSquare(c) < min(strength[d.firstBin(c.a)], strength[d.firstBin(c.b)])
	})
}

// chiSquare returns c's gain as twice a log-likelihood.
func (r *regression) chiSquare(c cross) float64 { return c.gain / (r.noise * r.stiffness()) }

// supersedes reports whether p is a product of c's columns that fits at least as well.
func (r *regression) supersedes(p proposal, c cross) bool {
	d, x, y := r.design, p.product[0].first, p.product[1].first
	if a, b := d.firstBin(c.a), d.firstBin(c.b); min(a, b) != min(x, y) || max(a, b) != max(x, y) {
		return false
	}
	// No curve tells a blank from a value; and a cross pays for its prior and its choice of thresholds.
	return min(x, y) >= d.firstIndicator || !d.isBlank(c.a) && !d.isBlank(c.b) && p.evidence >= r.chiSquare(c)/2-r.trees().minGain
}

// proposeCross returns the terms of a cross: its interaction, and a step at each threshold.
func (d *Design) proposeCross(c cross) proposal {
	p := proposal{product: product{d.step(c.a), d.step(c.b)}}
	a, b := p.product[0].curves[0], p.product[1].curves[0]
	p.terms = []term{{family: crossings, at: []float64{a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]}}}
	if d.number(c.a) >= 0 {
		p.terms = append(p.terms, term{family: subgroups, at: []float64{a[0], a[0], a[1], a[1]}})
	}
	if d.number(c.b) >= 0 {
		p.terms = append(p.terms, term{family: subgroups, at: []float64{b[0], b[1], b[0], b[1]}})
	}
	return p
}

// proposeSubgroups returns the tree's nodes in which the residuals show any pattern.
func (r *regression) proposeSubgroups(t *tree) [][]float64 {
	nodes := t.nodes(r.design)
	if len(nodes) == 0 {
		return nil
	}
	width, m := 2*r.lanes, (&interactions{tree: t}).matrix(r.frame)
	byBin := make(histogram, (r.design.bins+maxLeaves)*width)
	for lo, hi := range r.training {
		r.tally(byBin, m, r.all[lo:hi])
	}
	sums := make([]float64, width)
	return slices.DeleteFunc(nodes, func(node []float64) bool {
		clear(sums)
		for leaf, in := range node {
			floats.AddScaled(sums, in, byBin[(r.design.bins+leaf)*width:][:width])
		}
		for a, total := range r.sums[r.lanes:][:r.arms] { // centre the term
			sums[r.lanes+a] *= max(1-sums[r.lanes+a]/(total+1e-9), 0)
		}
		return r.evidence(sums) <= 0
	})
}

// nodes returns the nodes that are not already columns of d, each as 0 or 1 for every leaf.
func (t *tree) nodes(d *Design) [][]float64 {
	below := make([][]float64, len(t.splits)+1)
	for leaf := range below {
		below[leaf] = make([]float64, len(below))
		below[leaf][leaf] = 1
	}
	var nodes [][]float64
	for k := len(t.splits) - 1; k > 0; k-- {
		parent := t.splits[k].leaf
		nodes = append(nodes, below[parent], below[k+1])
		below[parent] = floats.AddTo(make([]float64, len(below)), below[parent], below[k+1])
	}
	if len(t.splits) > 0 && d.number(t.splits[0].span) >= 0 {
		nodes = append(nodes, below[1])
	}
	return nodes
}

// evidence returns the log Bayes factor, at the most favourable prior, for a new term along which
// the loss has these slopes. It overwrites them.
func (r *regression) evidence(slopes []float64) float64 {
	all := r.evidences(slopes)
	return slices.Max(all[:])
}

// A termEvidence holds a log Bayes factor for each prior that a term worth adding could have: with
// a part for each arm, then with only the shared part. Those that do not apply are 0.
type termEvidence [10]float64

func (r *regression) evidences(slopes []float64) (all termEvidence) {
	u, w := slopes[:r.arms], slopes[r.lanes:][:r.arms]
	floats.Scale(1/r.noise, u)
	floats.Scale(r.stiffness()/r.noise, w)
	var null prior
	if r.link == softmax {
		null.shared = freeVariance
	}
	none := null.evidence(u, w)
	for k, v := range variances[2:7] {
		all[k] = prior{max(v, null.shared), v}.evidence(u, w) - none
		if r.link != softmax {
			all[len(all)/2+k] = prior{v, 0}.evidence(u, w) - none
		}
	}
	return all
}
