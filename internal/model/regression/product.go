package regression

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/internal/model/boost"
	"github.com/opekit/opekit/internal/model/features"
)

const (
	maxFactors   = 10 // the columns with the largest effects, whose products are tried
	maxBlanks    = 3  // of those, the numbers whose being blank is tried too
	maxProducts  = 8  // each adds a bin to every row, and so time to every step
	factorLevels = 23 // blanks, then even steps of the normal score
	levelsPerSD  = 4  // so those steps span ±2.75

	// Log Bayes factors. A lone effect has 2.5 at about three standard errors.
	minProductEvidence = 2.5
	minTermEvidence    = 0.5
)

// strengths returns each column's first bin, and by that bin how much its own terms explain:
// the Wald chi-square Σ β²·curvature.
func (r *fitter) strengths() (firsts []int, strength map[int]float64) {
	d := r.Design
	strength = map[int]float64{}
	for j := 1; j < len(r.terms); j++ {
		first := d.FirstBin(features.Span{Lo: r.terms[j].first})
		if _, seen := strength[first]; !seen {
			firsts = append(firsts, first)
		}
		for a, beta := range r.of(r.beta, j) {
			strength[first] += beta * beta * r.of(r.curvature, j)[a]
		}
	}
	return firsts, strength
}

// factors returns the columns that explain most, alone or in a pair.
func (r *fitter) factors(pairs []boost.Pair) []*factor {
	d := r.Design
	firsts, strength := r.strengths()
	for _, c := range pairs {
		strength[d.FirstBin(c.A)] += r.chiSquare(c)
		strength[d.FirstBin(c.B)] += r.chiSquare(c)
	}
	slices.SortStableFunc(firsts, func(a, b int) int { return cmp.Compare(strength[b], strength[a]) })
	var factors, blanks []*factor
	for _, first := range firsts[:min(len(firsts), maxFactors)] {
		j, lowest := d.NumberOf(features.Span{Lo: first}), features.Span{Lo: first, Hi: first + 1}
		if j < 0 {
			factors = append(factors, stepFactor(d, lowest))
			continue
		}
		if x := numberFactor(&d.Numbers[j]); len(x.curves) > 0 {
			factors = append(factors, x)
		}
		// Where a test was not ordered, other columns count for more.
		if d.Numbers[j].Share[0] >= boost.MinAnchorShare && len(blanks) < maxBlanks {
			blanks = append(blanks, stepFactor(d, lowest))
		}
	}
	return append(factors, blanks...)
}

// A proposal is a product, and its terms that the residuals call for.
type proposal struct {
	product
	of       [2]int // its factors' places while it is screened
	first    int    // its bin 0 then
	terms    []term
	evidence float64
}

// proposeProducts returns the products for which a score test finds evidence, best first.
func (r *fitter) proposeProducts(pairs []boost.Pair) []proposal {
	factors := append(r.factors(pairs), r.categories()...)
	var proposals []proposal
	bins := 0
	for x, a := range factors {
		for y, b := range factors[:x] {
			if same := b.first >= a.first && b.first < a.first+max(a.indicators, 1); b.indicators == 0 && !same {
				p := product{a, b}
				proposals, bins = append(proposals, proposal{product: p, of: [2]int{x, y}, first: bins}), bins+p.bins()
			}
		}
	}
	if bins == 0 {
		return nil
	}

	// The sums only rank candidates, so single precision will do.
	const rows = 256 // at a time, so that their bins stay in the cache
	width := 2 * r.Lanes
	sums, m := make([]float32, bins*width), denseMatrix(rows, len(proposals))
	levels := make([][rows]uint8, len(factors))
	for start, end := range r.Training {
		for lo := start; lo < end; lo += rows {
			n := min(rows, end-lo)
			for x, f := range factors {
				f.levelsIn(levels[x][:n], r.Frame, lo)
			}
			for k := range proposals {
				p := &proposals[k]
				p.bin(m.Bins[k:], len(proposals), p.first, levels[p.of[0]][:n], levels[p.of[1]][:n])
			}
			m.Scatter(sums, r.Derivatives[lo*width:], r.All[:n], r.Lanes)
		}
	}
	var plain, byLevel []proposal
	for _, p := range proposals {
		if p.product[0].indicators > 0 {
			r.weighSlopes(&p, sums[p.first*width:])
			byLevel = append(byLevel, p)
		} else {
			r.weigh(&p, sums[p.first*width:])
			plain = append(plain, p)
		}
	}
	return append(strongest(plain, minProductEvidence, maxProducts), strongest(byLevel, minSlopeEvidence, maxCategories)...)
}

// strongest returns up to most of the proposals with at least that evidence, best first.
func strongest(proposals []proposal, least float64, most int) []proposal {
	proposals = slices.DeleteFunc(proposals, func(p proposal) bool { return p.evidence < least })
	slices.SortStableFunc(proposals, func(a, b proposal) int { return cmp.Compare(b.evidence, a.evidence) })
	return proposals[:min(len(proposals), most)]
}

// weigh keeps each product x of the two factors' curves that a score test supports, and sums their log
// Bayes factors. With each bin's gradient g and curvature h, the score is Σgx and its information Σhx².
func (r *fitter) weigh(p *proposal, sums []float32) {
	width, across := 2*r.Lanes, p.product[1].levels()
	// add adds v times a row of slopes: the curvature along a term goes with its square.
	add := func(dst []float64, v float64, g, h float64, a int) {
		dst[a] += v * g
		dst[r.Lanes+a] += v * v * h
	}
	inner, slopes := make([]float64, across*width), make([]float64, width)
	for i, u := range p.product[0].curves {
		clear(inner)
		for level, v := range u {
			for at := 0; at < len(inner) && v != 0; at += width {
				cell := sums[level*len(inner)+at:]
				for a := range r.Arms {
					add(inner[at:], v, float64(cell[a]), float64(cell[r.Lanes+a]), a)
				}
			}
		}
		for j, w := range p.product[1].curves {
			clear(slopes)
			for level, v := range w {
				for a := range r.Arms {
					add(slopes, v, inner[level*width+a], inner[level*width+r.Lanes+a], a)
				}
			}
			evidence, family := r.evidence(slopes), curvedProducts
			if i+j == 0 {
				family = products
			}
			if evidence < minTermEvidence {
				continue
			}
			p.evidence += evidence
			t := term{family: family, at: make([]float64, 0, p.bins())}
			for _, x := range u {
				for _, y := range w {
					t.at = append(t.at, x*y)
				}
			}
			p.terms = append(p.terms, t)
		}
	}
}
