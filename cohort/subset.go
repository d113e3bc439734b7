package cohort

import "github.com/opekit/opekit/internal/parallel"

// Subset returns a table of the given rows, in the order given. A row may be given twice.
func (t *Table) Subset(rows []int) *Table {
	runs := runsOf(rows)
	if len(rows) == t.rows && len(runs) <= 1 {
		return t
	}
	columns := make([]*Column, len(t.columns))
	parallel.Each(len(columns), func(j int) {
		sub := *t.columns[j]
		sub.rows = len(rows)
		sub.ones, sub.blanks = gatherBits(sub.ones, runs, len(rows)), gatherBits(sub.blanks, runs, len(rows))
		sub.floats, sub.codes = gather(sub.floats, rows), gather(sub.codes, rows)
		columns[j] = sub.counted()
	})
	sub := t.With(columns...)
	sub.rows = len(rows)
	if sub.origin = gather(t.origin, rows); sub.origin == nil {
		sub.origin = make([]int32, len(rows))
		for i, row := range rows {
			sub.origin[i] = int32(row)
		}
	}
	return sub
}

// run is a stretch of consecutive rows.
type run struct{ start, length int32 }

func runsOf(rows []int) []run {
	var runs []run
	for i, row := range rows {
		if i > 0 && row == rows[i-1]+1 {
			runs[len(runs)-1].length++
		} else {
			runs = append(runs, run{int32(row), 1})
		}
	}
	return runs
}

func gather[T any](from []T, rows []int) []T {
	if from == nil {
		return nil
	}
	to := make([]T, len(rows))
	for i, row := range rows {
		to[i] = from[row]
	}
	return to
}

func gatherBits(from []uint64, runs []run, n int) []uint64 {
	if from == nil {
		return nil
	}
	to, at := newBits(n), 0
	for _, r := range runs {
		copyBits(to, at, from, int(r.start), int(r.length))
		at += int(r.length)
	}
	return to
}

// copyBits copies n bits, a word at a time, into a part of dst that is still zero.
func copyBits(dst []uint64, at int, src []uint64, from, n int) {
	for n > 0 {
		take := min(n, 64-from&63, 64-at&63)
		dst[at>>6] |= (src[from>>6] >> (from & 63) & (^uint64(0) >> (64 - take))) << (at & 63)
		at, from, n = at+take, from+take, n-take
	}
}
