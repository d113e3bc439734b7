package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/model/kernel"
)

const (
	maxFactors   = 10 // the columns with the largest effects, whose products are tried
	maxBlanks    = 3  // of those, the numbers whose being blank is tried too
	maxProducts  = 8
	factorLevels = 23 // blanks, then even steps of the normal score

	// Log Bayes factors. A lone effect has 2.5 at about three standard errors.
	minProductEvidence = 2.5
	minTermEvidence    = 0.5
)

// A factor is a column on a coarse scale, with a few curves over it; the first is straight.
type factor struct {
	first      int     // the column's first bin
	level      []uint8 // for each bin of a number; otherwise nil
	indicators int     // of a category, from first on; otherwise 0
	curves     [][]float64
}

func (x *factor) levels() int { return len(x.curves[0]) }

// factor coarsens the number.
func (x *number) factor() *factor {
	f := &factor{first: x.first, level: make([]uint8, len(x.mean))}
	mean, share := make([]float64, factorLevels), make([]float64, factorLevels)
	for b, rank := range midRanks(x.share[1:]) {
		level := 1 + min(max(int(4*normalScore(rank)+factorLevels/2), 0), factorLevels-2)
		f.level[1+b] = uint8(level)
		mean[level] += x.share[1+b] * x.mean[1+b]
		share[level] += x.share[1+b]
	}
	for level, s := range share {
		mean[level] /= max(s, math.SmallestNonzeroFloat64)
	}
	for _, c := range newCurves(mean[1:], share[1:], factorShapes) {
		f.curves = append(f.curves, append([]float64{0}, c.at...))
	}
	return f
}

// step returns the factor that tells whether a row meets s.
func (d *Design) step(s span) *factor {
	f, share := &factor{first: s.lo}, 0.0
	if j := d.number(s); j < 0 {
		share = d.share[s.lo-d.firstIndicator]
	} else {
		x := &d.numbers[j]
		f.first, f.level = x.first, make([]uint8, len(x.mean))
		for b := s.lo - x.first; b < s.hi-x.first; b++ {
			f.level[b], share = 1, share+x.share[b]
		}
	}
	f.curves = [][]float64{{-2 * share, 2 - 2*share}}
	return f
}

// levelsIn sets dst to the factor's level in each of the frame's rows from lo on.
func (x *factor) levelsIn(dst []uint8, f *frame, lo int) {
	if j := f.design.number(span{lo: x.first}); j >= 0 {
		for i, start := range f.matrix.Start[lo:][:len(dst)] {
			dst[i] = x.level[int(f.matrix.Bins[int(start)+1+j])-x.first]
		}
		return
	}
	if x.indicators > 0 {
		for i := range dst {
			dst[i] = 0
			for _, b := range f.matrix.Row(lo + i)[1+len(f.design.numbers):] {
				if k := int(b) - x.first; k >= 0 && k < x.indicators {
					dst[i] = uint8(1 + k)
				}
			}
		}
		return
	}
	set := f.flags[(x.first-f.design.firstIndicator)*f.words:]
	for i := range dst {
		dst[i] = uint8(set[uint(lo+i)/64] >> (uint(lo+i) % 64) & 1)
	}
}

// A product has a bin for each pair of its factors' levels. Its terms, each a curve of one times a
// curve of the other, let a regression learn that one column changes another's effect.
type product [2]*factor

func (p product) bins() int { return p[0].levels() * p[1].levels() }

// bin writes at that stride the bin, counting from first, of rows with those levels.
func (p product) bin(dst []uint16, stride, first int, a, b []uint8) {
	width := p[1].levels()
	for i, level := range a {
		dst[i*stride] = uint16(first + int(level)*width + int(b[i]))
	}
}

// strengths returns each column's first bin, and by that bin how much its own terms explain.
func (r *regression) strengths() (firsts []int, strength map[int]float64) {
	d := r.design
	strength = map[int]float64{}
	for j := 1; j < len(r.terms); j++ {
		first := d.firstBin(span{lo: r.terms[j].first})
		if _, seen := strength[first]; !seen {
			firsts = append(firsts, first)
		}
		for a, beta := range r.of(r.beta, j) {
			strength[first] += beta * beta * r.of(r.curvature, j)[a]
		}
	}
	return firsts, strength
}

// firstBin returns the first bin of the number or indicator that s tests.
func (d *Design) firstBin(s span) int {
	if j := d.number(s); j >= 0 {
		return d.numbers[j].first
	}
	return s.lo
}

// factors returns the columns that explain most, alone or in a cross.
func (r *regression) factors(crosses []cross) []*factor {
	d := r.design
	firsts, strength := r.strengths()
	for _, c := range crosses {
		strength[d.firstBin(c.a)] += r.chiSquare(c)
		strength[d.firstBin(c.b)] += r.chiSquare(c)
	}
	slices.SortStableFunc(firsts, func(a, b int) int { return cmp.Compare(strength[b], strength[a]) })
	var factors, blanks []*factor
	for _, first := range firsts[:min(len(firsts), maxFactors)] {
		j, lowest := d.number(span{lo: first}), span{first, first + 1}
		if j < 0 {
			factors = append(factors, d.step(lowest))
			continue
		}
		if x := d.numbers[j].factor(); len(x.curves) > 0 {
			factors = append(factors, x)
		}
		// Where a test was not ordered, other columns count for more.
		if d.numbers[j].share[0] >= minAnchorShare && len(blanks) < maxBlanks {
			blanks = append(blanks, d.step(lowest))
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
func (r *regression) proposeProducts(crosses []cross) []proposal {
	factors := append(r.factors(crosses), r.categories()...)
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
	const rows = 256
	width := 2 * r.lanes
	sums, m := make([]float32, bins*width), denseMatrix(rows, len(proposals))
	levels := make([][rows]uint8, len(factors))
	for start, end := range r.training {
		for lo := start; lo < end; lo += rows {
			n := min(rows, end-lo)
			for x, f := range factors {
				f.levelsIn(levels[x][:n], r.frame, lo)
			}
			for k := range proposals {
				p := &proposals[k]
				p.bin(m.Bins[k:], len(proposals), p.first, levels[p.of[0]][:n], levels[p.of[1]][:n])
			}
			m.Scatter(sums, r.slopes[lo*width:], r.all[:n], r.lanes)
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

func strongest(proposals []proposal, least float64, most int) []proposal {
	proposals = slices.DeleteFunc(proposals, func(p proposal) bool { return p.evidence < least })
	slices.SortStableFunc(proposals, func(a, b proposal) int { return cmp.Compare(b.evidence, a.evidence) })
	return proposals[:min(len(proposals), most)]
}

// weigh finds a proposal's terms and evidence from the slopes in its bins.
func (r *regression) weigh(p *proposal, sums []float32) {
	width, across := 2*r.lanes, p.product[1].levels()
	// add adds v times a row of slopes: the curvature along a term goes with its square.
	add := func(dst []float64, v float64, g, h float64, a int) {
		dst[a] += v * g
		dst[r.lanes+a] += v * v * h
	}
	inner, slopes := make([]float64, across*width), make([]float64, width)
	for i, u := range p.product[0].curves {
		clear(inner)
		for level, v := range u {
			for at := 0; at < len(inner) && v != 0; at += width {
				cell := sums[level*len(inner)+at:]
				for a := range r.arms {
					add(inner[at:], v, float64(cell[a]), float64(cell[r.lanes+a]), a)
				}
			}
		}
		for j, w := range p.product[1].curves {
			clear(slopes)
			for level, v := range w {
				for a := range r.arms {
					add(slopes, v, inner[level*width+a], inner[level*width+r.lanes+a], a)
				}
			}
			evidence, family := r.evidence(slopes), twists
			if i+j == 0 {
				family = products
			}
			if evidence < minTermEvidence {
				continue
			}
			// Curved terms are many, so each must show more.
			if family == twists {
				evidence--
			}
			p.evidence += max(evidence, 0)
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

// denseMatrix returns room for rows that all have that many bins.
func denseMatrix(rows, width int) *kernel.Sparse {
	m := &kernel.Sparse{Start: make([]uint32, rows+1), Bins: make([]uint16, rows*width)}
	for i := range m.Start {
		m.Start[i] = uint32(i * width)
	}
	return m
}
