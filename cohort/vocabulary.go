package cohort

import (
	"fmt"
	"iter"
	"math/bits"
	"slices"
)

// The first two words of every vocabulary.
const (
	wordZero = iota
	wordOne
)

// vocabulary lists the different texts of one column. Types are decided on these, so a text that
// fills a million cells is examined once.
type vocabulary struct {
	batches []*batch
	column  int
	rows    int

	text   string
	ends   []uint32
	counts []int32   // cells with each word; 0 once the word is known to mean "missing"
	recode [][]int32 // for each batch, its words' numbers here

	missingNumbers []float64 // those that the user says mean "missing"
	digitIsMissing bool      // the user says that a bare 0 or 1 means "missing"
}

func newVocabulary(batches []*batch, column int) (*vocabulary, error) {
	v := &vocabulary{batches: batches, column: column, recode: make([][]int32, len(batches)), counts: []int32{0, 0}}
	var in interner
	if n, size := mostlyDistinct(batches, column); n > 0 { // growing by steps would leave much garbage
		in.reserve(n + 3)
		in.text, v.counts = make([]byte, 0, size+2), slices.Grow(v.counts, n)
	}
	in.intern([]byte("0"))
	in.intern([]byte("1"))
	for k, b := range batches {
		p, zeros := b.pieces[column], b.rows
		v.rows += b.rows
		for _, w := range p.ones {
			v.counts[wordOne] += int32(bits.OnesCount64(w))
			zeros -= bits.OnesCount64(w)
		}
		if p.other != nil {
			recode := make([]int32, len(p.other.words.ends))
			for i := range recode {
				recode[i] = in.intern(canonical(p.other.words.at(i)))
			}
			if len(in.ends) > maxLevels || int64(len(in.text)) > maxColumnText {
				return nil, fmt.Errorf("more different values than the limit of %d, or of %d GiB of text; export the table without it", maxLevels, maxColumnText>>30)
			}
			v.counts = append(v.counts, make([]int32, len(in.ends)-len(v.counts))...)
			for _, i := range p.other.all(b.rows) {
				v.counts[recode[i]]++
				zeros--
			}
			v.recode[k] = recode
		}
		v.counts[wordZero] += int32(zeros)
	}
	v.text, v.ends = string(in.text), in.ends
	return v, nil
}

// mostlyDistinct returns a bound on the count and size of a column's words if few of its cells
// repeat, as with identifiers, and otherwise zeros.
func mostlyDistinct(batches []*batch, column int) (words, size int) {
	cells := 0
	var text int64
	for _, b := range batches {
		if o := b.pieces[column].other; o != nil {
			words, text, cells = words+len(o.words.ends), text+int64(len(o.words.text)), cells+o.count
		}
	}
	if words < cells-cells/10 || words > maxLevels || text >= maxColumnText {
		return 0, 0
	}
	return words, int(text)
}

func (v *vocabulary) word(i int) string {
	if i == 0 {
		return v.text[:v.ends[0]]
	}
	return v.text[v.ends[i-1]:v.ends[i]]
}

// present yields the words that stand for a value, with their numbers.
func (v *vocabulary) present() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, count := range v.counts {
			if count > 0 && !yield(i, v.word(i)) {
				return
			}
		}
	}
}

func (v *vocabulary) every(test func(string) bool) bool {
	for _, s := range v.present() {
		if !test(s) {
			return false
		}
	}
	return true
}

// others yields the row and word of each cell that is not a bare 0 or 1.
func (v *vocabulary) others() iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		start := 0
		for k, b := range v.batches {
			if other := b.pieces[v.column].other; other != nil {
				for row, i := range other.all(b.rows) {
					if !yield(start+row, int(v.recode[k][i])) {
						return
					}
				}
			}
			start += b.rows
		}
	}
}

// ones returns the cells that are a bare 1.
func (v *vocabulary) ones() []uint64 {
	set, start := newBits(v.rows), 0
	for _, b := range v.batches {
		if ones := b.pieces[v.column].ones; ones != nil {
			copyBits(set, start, ones, 0, b.rows)
		}
		start += b.rows
	}
	return set
}

// spread returns, for each row, the value of its word.
func spread[T int32 | float64](v *vocabulary, values []T) []T {
	out := slices.Repeat(values[wordZero:wordOne], v.rows)
	for w, word := range v.ones() {
		for ; word != 0; word &= word - 1 {
			out[w<<6+bits.TrailingZeros64(word)] = values[wordOne]
		}
	}
	for row, i := range v.others() {
		out[row] = values[i]
	}
	return out
}

// wordsByRow returns the number of each row's word.
func (v *vocabulary) wordsByRow() []int32 {
	numbers := make([]int32, len(v.counts))
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return spread(v, numbers)
}
