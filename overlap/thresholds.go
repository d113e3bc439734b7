package overlap

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

const (
	maxCuts      = rulesearch.MaxCells - 2 // they make one cell more, and blanks another
	quantileRows = 8192                    // quantiles are taken from a sample of this many
	fewValues    = 20                      // a column with no more has a cut between each pair
	scoreValues  = 10                      // whole numbers with no more values are a discrete score
	fineRows     = 100                     // the least rows between fine cuts
	decileSlack  = 0.01                    // how far, in quantiles, a cut may move from its decile to be a round number
	minGap       = 0.05                    // the least share of the range that counts as a gap
	tailRows     = 25                      // the least rows in a tail, for coverage
)

// A cut is the test x <= value or, if strict, x < value.
type cut struct {
	value        float64
	strict, fine bool
	edge         bool // at the edge of a gap, so it changes the volume even if it splits the rows as the next does
	rank         int  // of cuts that split the rows alike, the lowest rank stays
	// awkwardness makes short rules prefer a guideline's own cut-off (0) to a round number, and that to any other (1).
	awkwardness float64
}

const (
	roundAwkwardness = 0.1
	roundSlack       = 0.05 // as decileSlack, for short rules
)

// bound returns the largest number that passes the cut.
func (c cut) bound() float64 {
	if c.strict {
		return math.Nextafter(c.value, math.Inf(-1))
	}
	return c.value
}

func splitNumber(column *cohort.Column, extra []Condition, use purpose) partition {
	values, known := column.Floats(), column.Len()-column.MissingCount()
	sorted := sortedSample(values, known)
	var cuts []cut
	for _, c := range extra {
		if c.Op >= Less && c.Op <= AtLeast && !math.IsNaN(c.Number) {
			cuts = append(cuts, cut{value: c.Number, strict: c.Op == Less || c.Op == AtLeast})
		}
	}
	distinct := slices.Compact(slices.Clone(sorted))
	if column.Kind() == cohort.Date {
		cuts = dateCuts(cuts, sorted)
	} else {
		if use.support {
			cuts = append(cuts, gapCuts(distinct)...)
		}
		cuts = append(cuts, quantileCuts(sorted, distinct, known, use)...)
	}
	cuts = inOrder(cuts)

	part := partition{known: knownRows(column)}
	var kept []cut
	previous := 0
	for i, rows := range passing(values, cuts) {
		c, n := cuts[i], rows.Count()
		if n == 0 || n == known {
			continue
		}
		if last := len(kept) - 1; n == previous && (!c.edge || !kept[last].edge) {
			if kept[last].rank < c.rank {
				continue
			}
			kept, part.tests = kept[:last], part.tests[:last]
		}
		kept, previous = append(kept, c), n
		t := test{Condition{Op: AtMost, Number: c.value}, Condition{Op: Greater, Number: c.value}, 1<<len(kept) - 1, rows, c.fine, c.awkwardness}
		if c.strict {
			t.yes.Op, t.no.Op = Less, AtLeast
		}
		part.tests = append(part.tests, t)
	}
	part.measures = cellMeasures(kept, distinct)
	return part
}

// sortedSample returns the known values, or a repeatable sample of them with the least and greatest.
func sortedSample(values []float64, known int) []float64 {
	sample := make([]float64, 0, min(known, 2*quantileRows))
	low, high := math.Inf(1), math.Inf(-1)
	chance := uint64(min(1, quantileRows/float64(known)) * (1 << 32))
	for i, v := range values {
		if math.IsNaN(v) {
			continue
		}
		low, high = min(low, v), max(high, v)
		if mix(uint64(i))>>32 < chance {
			sample = append(sample, v)
		}
	}
	if len(sample) < known {
		sample = append(sample, low, high)
	}
	slices.Sort(sample)
	return sample
}

// quantileCuts returns readable cuts near the deciles and in the tails, then fine ones between.
func quantileCuts(sorted, distinct []float64, known int, use purpose) (cuts []cut) {
	if len(distinct) <= fewValues {
		for i, v := range distinct[:len(distinct)-1] {
			cuts = append(cuts, cut{value: literal.Roundest(v, distinct[i+1]), awkwardness: roundAwkwardness})
		}
		return cuts
	}
	at := func(q float64) float64 { return sorted[min(len(sorted)-1, int(q*float64(len(sorted))))] }
	add := func(q, slack float64, fine bool) {
		awkwardness := roundAwkwardness
		if fine {
			awkwardness = 1
		}
		low, high := at(q-slack), at(q+slack)
		if low == high { // many rows share the value: cut on both sides of it
			i := sort.SearchFloat64s(distinct, low)
			if i > 0 && !fine {
				cuts = append(cuts, cut{value: literal.Roundest(distinct[i-1], low), awkwardness: awkwardness})
			}
			if i+1 == len(distinct) {
				return
			}
			high = distinct[i+1]
		}
		cuts = append(cuts, cut{value: literal.Roundest(low, high), fine: fine, awkwardness: awkwardness})
	}
	for decile := 1; decile < 10; decile++ {
		if use.short {
			add(float64(decile)/10, roundSlack, false)
		} else {
			add(float64(decile)/10, decileSlack, false)
		}
	}
	tails := []float64{0.05, 0.02, 0.005}
	if use.support {
		tails = []float64{0.05, 0.02, 0.01, 0.005, 0.001}
	}
	for _, q := range tails {
		if rows := q * float64(known); rows >= tailRows || use.support && rows >= 1 {
			add(q, q/5, false)
			add(1-q, q/5, false)
		}
	}
	for decile := 1; use.short && decile < 10; decile++ {
		add(float64(decile)/10, decileSlack, true)
	}
	steps := 10 * min(4, known/(10*fineRows)) // up to 4 to a decile
	for i := 1; i < steps; i++ {
		if i*10%steps != 0 {
			add(float64(i)/float64(steps), 0.3/float64(steps), true)
		}
	}
	return cuts
}

// gapCuts returns cuts at both edges of the widest gap between values, if it is 3 times the mean gap.
func gapCuts(distinct []float64) []cut {
	var low, high float64
	for i := len(distinct) / 20; i < len(distinct)-1-len(distinct)/20; i++ { // the outer 5% have tail cuts
		if distinct[i+1]-distinct[i] > high-low {
			low, high = distinct[i], distinct[i+1]
		}
	}
	gap, span := high-low, distinct[len(distinct)-1]-distinct[0]
	if len(distinct) <= scoreValues || math.IsInf(span, 0) || gap < span*max(minGap, 3/float64(len(distinct))) {
		return nil
	}
	return []cut{
		{value: literal.Roundest(low, low+gap/10), edge: true},
		{value: -literal.Roundest(-high, gap/10-high), strict: true, edge: true},
	}
}

// inOrder ranks the first maxCuts different cuts as they come, and sorts them by value.
func inOrder(cuts []cut) (ordered []cut) {
	for _, c := range cuts {
		if len(ordered) < maxCuts && !slices.ContainsFunc(ordered, func(o cut) bool { return o.bound() == c.bound() }) {
			c.rank = len(ordered)
			ordered = append(ordered, c)
		}
	}
	slices.SortFunc(ordered, func(a, b cut) int { return cmp.Compare(a.bound(), b.bound()) })
	return ordered
}

// passing returns the rows that pass each of the ordered cuts.
func passing(values []float64, cuts []cut) []bitset.Set {
	var bounds [rulesearch.MaxCells]float64
	for i := range bounds {
		bounds[i] = math.Inf(1)
	}
	sets := make([]bitset.Set, len(cuts))
	for i, c := range cuts {
		bounds[i], sets[i] = c.bound(), bitset.New(len(values))
	}
	for word := 0; word*64 < len(values); word++ {
		var cells [rulesearch.MaxCells]uint64
		for bit, v := range values[word*64 : min(len(values), word*64+64)] {
			cell := 0
			for step := rulesearch.MaxCells / 2; step > 0; step /= 2 { // NaN ends in the last cell
				cell += step &^ -indicator(v <= bounds[cell+step-1])
			}
			cells[cell] |= 1 << bit
		}
		var passed uint64
		for i, s := range sets {
			passed |= cells[i]
			s[word] = passed
		}
	}
	return sets
}

// indicator is 1 for true; the compiler needs no branch for it.
func indicator(b bool) int {
	if b {
		return 1
	}
	return 0
}

// cellMeasures returns the share of the observed range between each cut and the next. Whole numbers
// are counted: every one in the range or, for a score, those that occur.
func cellMeasures(cuts []cut, distinct []float64) []float64 {
	low, high := distinct[0], distinct[len(distinct)-1]
	whole := !slices.ContainsFunc(distinct, func(v float64) bool { return v != math.Trunc(v) || math.Abs(v) > 1e15 })
	measures, below := make([]float64, len(cuts)+1), 0.0
	for i, c := range cuts {
		var share float64
		switch {
		case !whole: // halved against overflow
			share = (c.value/2 - low/2) / max(high/2-low/2, math.SmallestNonzeroFloat64)
		case len(distinct) > scoreValues:
			share = (math.Floor(c.bound()) - low + 1) / (high - low + 1)
		default:
			share = float64(sort.Search(len(distinct), func(j int) bool { return distinct[j] > c.bound() })) / float64(len(distinct))
		}
		measures[i], below = share-below, share
	}
	measures[len(cuts)] = 1 - below
	return measures
}
