package rulelist

import (
	"cmp"
	"math"
	"slices"
)

// This file finds the one or two conditions whose rows have the greatest sum of some worth, less the
// conditions' price. Every pair of the most promising columns is searched exactly, at a coarse grain, from
// its two-way table of sums. Then each condition in turn is chosen afresh, from all columns and cuts.

const (
	pairedColumns = 8
	// In conditions: the price of taking in the blanks, and of naming each level after the first.
	blanksPrice, levelPrice = 0.3, 0.5
)

// A conjunction is some tests, and the worth of the rows that pass them less their price.
type conjunction struct {
	tests []test
	net   float64
}

func (c conjunction) or(other conjunction) conjunction {
	if other.net > c.net {
		return other
	}
	return c
}

// sums adds up the worth in each of an axis's bins. total is that of all rows.
func (a *axis) sums(worth []float64, total float64, into *[256]float64) []float64 {
	clear(into[:a.size+1])
	bins, rows := a.bins, a.others
	if a.twoValued { // most columns are flags, and four sums at once are twice as fast as one
		var s0, s1, s2, s3 float64
		for ; len(rows) > 4; rows = rows[4:] {
			s0, s1, s2, s3 = s0+worth[rows[0]], s1+worth[rows[1]], s2+worth[rows[2]], s3+worth[rows[3]]
		}
		into[bins[rows[0]]] = s0 + s1 + s2 + s3
	}
	for _, row := range rows {
		into[bins[row]] += worth[row]
	}
	into[a.common] = total - sum(into[:a.size+1])
	return into[:a.size+1]
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// best returns the best test of an axis from its bins' sums. charge is the price of one condition.
func (a *axis) best(sums []float64, charge float64) (best test, net float64) {
	blank, known := sums[a.size], sum(sums[:a.size])
	net = math.Inf(-1)
	offer := func(t test, worth float64) {
		if v := worth - charge*t.price; v > net {
			best, net = t, v
		}
	}
	if a.ordered {
		below := 0.0
		for cut, surcharge := range a.surcharge {
			below += sums[cut]
			if max(below, known-below)-charge > net {
				offer(test{high: cut + 1, price: 1 + surcharge}, below)
				offer(test{low: cut + 1, high: a.size, price: 1 + surcharge}, known-below)
			}
		}
	} else {
		named, worth, price := nameLevels(sums[:a.size-1], 1, charge)
		offer(test{levels: named, price: price}, worth)
		named, worth, price = nameLevels(sums[:a.size-1], -1, charge)
		offer(test{levels: a.everything().levels &^ named, price: price}, known+worth)
	}
	if extra := blank - charge*blanksPrice; extra > 0 {
		best.blanks, best.price, net = true, best.price+blanksPrice, net+extra
	}
	offer(a.everything(), known)
	offer(test{blanks: true, price: 1}, blank)
	return best, net
}

// everything returns the test that a value is known.
func (a *axis) everything() test {
	if a.ordered {
		return test{high: a.size, price: 1}
	}
	return test{levels: 1<<a.size - 1, price: 1}
}

// split returns the test that takes the bins up to one, or that level alone, and the test of all other known bins.
func (a *axis) split(bin int) [2]test {
	if a.ordered {
		price := 1 + a.surcharge[bin]
		return [2]test{{high: bin + 1, price: price}, {low: bin + 1, high: a.size, price: price}}
	}
	return [2]test{{levels: 1 << bin, price: 1}, {levels: a.everything().levels &^ (1 << bin), price: 1}}
}

// nameLevels picks the level with the greatest sign × sum, and any other that is worth its price.
func nameLevels(sums []float64, sign, charge float64) (named uint64, worth, price float64) {
	top := 0
	for b, v := range sums {
		if sign*v > sign*sums[top] {
			top = b
		}
	}
	price = 1 - levelPrice
	for b, v := range sums {
		if b == top || sign*v > charge*levelPrice {
			named, worth, price = named|1<<b, worth+sign*v, price+levelPrice
		}
	}
	return named, worth, max(price, 1)
}

// A finder searches the columns of some rows. It holds scratch space, so one goroutine uses it.
type finder struct {
	columns []*column
	charge  float64
	scratch [256]float64
	table   [lineLength * lineLength]float64
	entries []entry
	masked  []float64
}

// lineLength is the most bins that a coarse axis has: the levels that may be named, all others, and blanks.
const lineLength = mostLevels + 2

// An entry is a row's worth, and where its line of a two-way table starts.
type entry struct {
	row   int32
	line  uint32
	worth float64
}

// single returns the best test of any column.
func (f *finder) single(worth []float64) conjunction {
	total, best := sum(worth), conjunction{net: math.Inf(-1)}
	for j, c := range f.columns {
		if t, net := c.fine.best(c.fine.sums(worth, total, &f.scratch), f.charge); net > best.net {
			t.column = j
			best = conjunction{[]test{t}, net}
		}
	}
	return best
}

// coarse returns the best one or two tests at the coarse grain. It may miss any whose net is under toBeat.
func (f *finder) coarse(worth []float64, toBeat float64) conjunction {
	type margin struct {
		column int
		sums   []float64
		best   test
		net    float64
		spread float64 // of the sums about their expectation, which is large if the column matters either way
	}
	total, margins := sum(worth), make([]margin, len(f.columns))
	best := conjunction{net: math.Inf(-1)}
	for j, c := range f.columns {
		m := margin{column: j, sums: slices.Clone(c.coarse.sums(worth, total, &f.scratch))}
		m.best, m.net = c.coarse.best(m.sums, f.charge)
		m.best.column, m.spread = j, c.coarse.spread(m.sums, total)
		margins[j], best = m, best.or(conjunction{[]test{m.best}, m.net})
	}
	slices.SortStableFunc(margins, func(a, b margin) int { return cmp.Compare(b.spread, a.spread) })
	margins = margins[:min(len(margins), pairedColumns)]
	others := func(m margin) int { return len(f.columns[m.column].coarse.others) }
	slices.SortStableFunc(margins, func(a, b margin) int { return others(a) - others(b) }) // a pair visits the rows of its first
	for at, a := range margins {
		f.collect(worth, &f.columns[a.column].coarse)
		for _, b := range margins[at:] {
			best = best.or(f.pair(a.column, b.column, b.sums, max(best.net, toBeat)))
		}
	}
	for k, t := range best.tests {
		best.tests[k] = f.columns[t.column].refined(t)
	}
	return best
}

// spread returns the most by which one side of a cut, or one level, departs from its share of the total.
func (a *axis) spread(sums []float64, total float64) (most float64) {
	running := 0.0
	for b, v := range sums {
		departure := v - total*a.shares[b]
		if !a.ordered {
			running = 0
		}
		running += departure
		most = max(most, math.Abs(running), math.Abs(departure))
	}
	return most
}

// collect lists the rows that have some worth and lie outside an axis's commonest bin.
func (f *finder) collect(worth []float64, a *axis) {
	entries, bins, n := slices.Grow(f.entries[:0], len(a.others))[:len(a.others)], a.bins, 0
	for _, row := range a.others {
		entries[n] = entry{row, uint32(bins[row]) * lineLength, worth[row]}
		n += int(mark(math.Float64bits(worth[row])<<1 != 0))
	}
	f.entries = entries[:n]
}

// pair returns the best test of column i, whose rows have been collected, with the best of column j, whose
// own sums are margin. It may miss any whose net is under toBeat.
func (f *finder) pair(i, j int, margin []float64, toBeat float64) conjunction {
	a, b := &f.columns[i].coarse, &f.columns[j].coarse
	width, table, bins := b.size+1, &f.table, b.bins
	clear(table[:(a.size+1)*lineLength])
	for _, e := range f.entries {
		table[(e.line+uint32(bins[e.row]))%(lineLength*lineLength)] += e.worth // the remainder spares a bounds check
	}
	line := func(bin int) []float64 { return table[bin*lineLength:][:width] }
	rest, blanks := slices.Clone(margin), line(a.size)
	for bin := range a.size + 1 {
		for k, v := range line(bin) {
			rest[k] -= v
		}
	}
	copy(line(int(a.common)), rest)

	var first, second test
	net, inside, outside := math.Inf(-1), make([]float64, width), rest
	offer := func(t test, sums []float64) {
		most := 0.0
		for _, v := range sums {
			most += (v + math.Abs(v)) / 2
		}
		if most-2*f.charge <= max(net, toBeat) {
			return
		}
		if u, v := b.best(sums, f.charge); v-f.charge*t.price > net {
			first, second, net = t, u, v-f.charge*t.price
		}
	}
	// Blanks stay out of the first test here. They may join it when it is chosen afresh.
	for bin := range a.size - 1 {
		if !a.ordered {
			clear(inside)
		}
		for k, v := range line(bin) {
			inside[k] += v
			outside[k] = margin[k] - blanks[k] - inside[k]
		}
		sides := a.split(bin)
		offer(sides[0], inside)
		offer(sides[1], outside)
	}
	offer(test{blanks: true, price: 1}, blanks)
	first.column, second.column = i, j
	return conjunction{[]test{first, second}, net}
}

// polish keeps one test and chooses the other afresh, in turn, for as long as that helps.
func (f *finder) polish(worth []float64, c conjunction) conjunction {
	const mostTurns = 4
	c = c.or(f.single(worth))
	f.masked = slices.Grow(f.masked[:0], len(worth))[:len(worth)]
	for turn := range mostTurns {
		kept := c.tests[len(c.tests)-1]
		fine := &f.columns[kept.column].fine
		pass := kept.passes(fine)
		for row, bin := range fine.bins {
			f.masked[row] = float64(pass[bin]) * worth[row]
		}
		other := f.single(f.masked)
		switch net := other.net - f.charge*kept.price; {
		case net > c.net+f.charge*negligible:
			c = conjunction{[]test{kept, other.tests[0]}, net}
		case turn > 0 || len(c.tests) == 1:
			return c
		default:
			c.tests = []test{c.tests[1], c.tests[0]}
		}
	}
	return c
}

// negligible is the share of a condition's price under which a gain may be rounding error.
const negligible = 1e-6
