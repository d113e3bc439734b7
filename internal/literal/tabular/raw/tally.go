package raw

import (
	"iter"
	"math"
	"strings"

	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// words yields the texts of a column in the rows before end, with their counts, once for each batch.
func (g *Grid) words(column, end int) iter.Seq2[string, int] {
	return func(yield func(string, int) bool) {
		left := end
		for _, b := range g.Batches {
			p, rows := b.Chunks[column], min(b.Rows, left)
			left -= rows
			ones := p.ones.Count()
			for row := rows; p.ones != nil && row < b.Rows; row++ {
				ones -= int(p.ones[row>>6] >> (row & 63) & 1)
			}
			counts, zeros := make([]int, p.words()), rows-ones
			if p.other != nil {
				for _, i := range p.other.all(rows) {
					counts[i]++
					zeros--
				}
			}
			for i, n := range counts {
				if n > 0 && !yield(string(p.other.words.at(i)), n) {
					return
				}
			}
			if zeros > 0 && !yield("0", zeros) || ones > 0 && !yield("1", ones) {
				return
			}
		}
	}
}

// tally sums up the numbers of a column.
type tally struct {
	marks           string // the decimal marks to try, in order
	numbers, blanks int
	sum, largest    float64 // the largest in magnitude
	decimals        int     // the most that a number is written with
}

func (t *tally) parse(text string) (x float64, decimals int, ok bool) {
	for _, mark := range []byte(t.marks) {
		if x, unit, ok := scalar.ParseNumber(text, mark); ok {
			if at := strings.IndexByte(text, mark); at >= 0 {
				decimals = scalar.LeadingDigits(text[at+1:])
			}
			if unit == '%' {
				decimals += 2
			}
			return x, decimals, true
		}
	}
	return 0, 0, false
}

func (t *tally) add(text string, cells int) {
	x, decimals, ok := t.parse(text)
	if flag := scalar.FlagValue(text); !ok && flag >= 0 {
		x, ok = float64(flag), true
	}
	if ok {
		t.numbers, t.sum = t.numbers+cells, t.sum+x*float64(cells)
		t.largest, t.decimals = max(t.largest, math.Abs(x)), max(t.decimals, decimals)
	} else if isBlank(text) {
		t.blanks += cells
	}
}

// match reports whether text is the column's sum or mean, rounded as it is written, and how strong a
// sign that is.
func (t tally) match(text string) (points int, isMean, fits bool) {
	const far = 5 // times the largest value
	x, decimals, _ := t.parse(text)
	slack := 0.5*math.Pow10(-decimals) + 1e-9*math.Abs(x)
	isBit := x == 0 || x == 1 // every mean of a flag rounds to one of these
	if isBit {
		slack = 0
	}
	isSum := math.Abs(x-t.sum) <= slack
	isMean = math.Abs(x-t.sum/float64(t.numbers)) <= slack
	switch {
	case t.numbers == 0 || !isSum && !isMean:
		return 0, false, false
	case isBit:
		return 0, isMean, true
	case isSum && math.Abs(x) > far*t.largest:
		return certainSign, false, true
	case isSum && math.Abs(x) > t.largest:
		return strongSign, false, true
	case isMean && decimals > t.decimals:
		return strongSign, true, true
	}
	return slightSign, isMean, true
}
