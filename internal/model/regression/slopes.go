package regression

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/internal/model/features"
)

// A covariate's effect may differ by site or by diagnosis. No one level need show that clearly, so
// a category is judged whole, and then gets a slope for every level.
const (
	slopeLevels      = 47 // the commonest levels, which get slopes of their own
	maxCategories    = 3  // that are tried, and the most products of them that are kept
	minSlopeEvidence = 4  // a log Bayes factor; above a product's, since many terms come with it
)

// All the products that are screened together must fit the 16 bits of a bin, or this will not compile.
const _ uint16 = (maxFactors*(maxFactors-1)/2*factorLevels+maxCategories*(1+slopeLevels)*maxFactors)*factorLevels +
	2*maxBlanks*(maxFactors*factorLevels+maxBlanks+maxCategories*(1+slopeLevels))

// categories returns as factors the categories of many levels that explain most. Level 0 of each
// holds the rows that have none of its common levels.
func (r *fitter) categories() []*factor {
	_, strength := r.strengths()
	total := func(s features.Span) (sum float64) {
		for b := s.Lo; b < s.Hi; b++ {
			sum += strength[b]
		}
		return sum
	}
	spans := slices.Clone(r.Design.Categories)
	slices.SortStableFunc(spans, func(a, b features.Span) int { return cmp.Compare(total(b), total(a)) })
	var factors []*factor
	for _, s := range spans[:min(len(spans), maxCategories)] {
		f := &factor{first: s.Lo, indicators: min(s.Hi-s.Lo, slopeLevels)}
		for level := 1; level <= f.indicators; level++ {
			at := make([]float64, 1+f.indicators)
			at[level], f.curves = 1, append(f.curves, at)
		}
		factors = append(factors, f)
	}
	return factors
}

// weighSlopes is weigh for the product of a category and another factor's straight curve. The
// evidence is that for one prior, common to all the levels.
func (r *fitter) weighSlopes(p *proposal, sums []float32) {
	width, line := 2*r.Lanes, p.product[1].curves[0]
	slopes := make([]float64, width)
	var total termEvidence
	for level := 1; level < p.product[0].levels(); level++ {
		clear(slopes)
		t := term{family: levelSlopes, at: make([]float64, p.bins())}
		copy(t.at[level*len(line):], line)
		for k, v := range line {
			cell := sums[(level*len(line)+k)*width:]
			for a := range r.Arms {
				slopes[a] += v * float64(cell[a])
				slopes[r.Lanes+a] += v * v * float64(cell[r.Lanes+a])
			}
		}
		for k, e := range r.evidences(slopes) {
			total[k] += e
		}
		p.terms = append(p.terms, t)
	}
	p.evidence = slices.Max(total[:])
}
