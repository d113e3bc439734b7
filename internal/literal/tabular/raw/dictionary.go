package raw

import (
	"fmt"
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// The first two words of every dictionary.
const (
	wordZero = iota
	WordOne
)

// Dictionary is one column, dictionary-encoded: its distinct texts ("words") and their counts. Kinds are
// decided on the words, so a text that fills a million cells is examined once.
type Dictionary struct {
	batches []*Batch
	column  int
	Rows    int

	Text   string
	ends   []uint32
	Counts []int32   // cells with each word; 0 once the word is known to mean "missing"
	recode [][]int32 // for each batch, its words' numbers here
}

// NewDictionary merges the batches' words for one column.
func NewDictionary(g *Grid, column int) (*Dictionary, error) {
	v := &Dictionary{batches: g.Batches, column: column, Rows: g.Rows, recode: make([][]int32, len(g.Batches)), Counts: []int32{0, 0}}
	var in interner
	if n, size := mostlyDistinct(g.Batches, column); n > 0 { // growing by steps would leave much garbage
		in.reserve(n + 3)
		in.text, v.Counts = make([]byte, 0, size+2), slices.Grow(v.Counts, n)
	}
	in.intern([]byte("0"))
	in.intern([]byte("1"))
	for k, b := range g.Batches {
		p := b.Chunks[column]
		zeros := b.Rows - p.ones.Count()
		v.Counts[WordOne] += int32(b.Rows - zeros)
		if p.other != nil {
			recode := make([]int32, len(p.other.words.ends))
			for i := range recode {
				recode[i] = in.intern(scalar.Canonical(p.other.words.at(i)))
			}
			if len(in.ends) > maxLevels || int64(len(in.text)) > maxColumnText {
				return nil, fmt.Errorf("more different values than the limit of %d, or of %d GiB of text; export the table without it", maxLevels, maxColumnText>>30)
			}
			v.Counts = append(v.Counts, make([]int32, len(in.ends)-len(v.Counts))...)
			for _, i := range p.other.all(b.Rows) {
				v.Counts[recode[i]]++
				zeros--
			}
			v.recode[k] = recode
		}
		v.Counts[wordZero] += int32(zeros)
	}
	v.Text, v.ends = string(in.text), in.ends
	return v, nil
}

// mostlyDistinct returns a bound on the count and size of a column's words if few of its cells
// repeat, as with identifiers, and otherwise zeros.
func mostlyDistinct(batches []*Batch, column int) (words, size int) {
	cells := 0
	var text int64
	for _, b := range batches {
		if o := b.Chunks[column].other; o != nil {
			words, text, cells = words+len(o.words.ends), text+int64(len(o.words.text)), cells+o.count
		}
	}
	if words < cells-cells/10 || words > maxLevels || text >= maxColumnText {
		return 0, 0
	}
	return words, int(text)
}

// Word returns the text of word i.
func (v *Dictionary) Word(i int) string { return wordAt(v.Text, v.ends, i) }

// Present yields the words that stand for a value, with their numbers.
func (v *Dictionary) Present() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, count := range v.Counts {
			if count > 0 && !yield(i, v.Word(i)) {
				return
			}
		}
	}
}

// Every reports whether the test holds for each word that stands for a value.
func (v *Dictionary) Every(test func(string) bool) bool {
	return !v.Some(func(i int) bool { return !test(v.Word(i)) })
}

// Others yields the row and word of each cell that is not a bare 0 or 1.
func (v *Dictionary) Others() iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		start := 0
		for k, b := range v.batches {
			if other := b.Chunks[v.column].other; other != nil {
				for row, i := range other.all(b.Rows) {
					if !yield(start+row, int(v.recode[k][i])) {
						return
					}
				}
			}
			start += b.Rows
		}
	}
}

// Ones returns the cells that are a bare 1.
func (v *Dictionary) Ones() bitset.Set {
	set, start := bitset.New(v.Rows), 0
	for _, b := range v.batches {
		if ones := b.Chunks[v.column].ones; ones != nil {
			CopyBits(set, start, ones, 0, b.Rows)
		}
		start += b.Rows
	}
	return set
}

// Expand returns, for each row, the value of its word.
func Expand[T int32 | float64](v *Dictionary, values []T) []T {
	out := slices.Repeat(values[wordZero:WordOne], v.Rows)
	for row := range v.Ones().Rows() {
		out[row] = values[WordOne]
	}
	for row, i := range v.Others() {
		out[row] = values[i]
	}
	return out
}

// WordsByRow returns the number of each row's word.
func (v *Dictionary) WordsByRow() []int32 {
	numbers := make([]int32, len(v.Counts))
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return Expand(v, numbers)
}

// CopyBits copies n bits, a word at a time, into a part of dst that is still zero.
func CopyBits(dst []uint64, at int, src []uint64, from, n int) {
	for n > 0 {
		take := min(n, 64-from&63, 64-at&63)
		dst[at>>6] |= (src[from>>6] >> (from & 63) & (^uint64(0) >> (64 - take))) << (at & 63)
		at, from, n = at+take, from+take, n-take
	}
}

// Some reports whether the test holds for some word that stands for a value.
func (v *Dictionary) Some(test func(word int) bool) bool {
	for i, count := range v.Counts {
		if count > 0 && test(i) {
			return true
		}
	}
	return false
}

// wordList is a list of strings in one block of memory, which the garbage collector need not scan.
type wordList struct {
	text []byte
	ends []uint32
}

func (w *wordList) at(i int) []byte { return wordAt(w.text, w.ends, i) }

func wordAt[T string | []byte](text T, ends []uint32, i int) T {
	if i == 0 {
		return text[:ends[0]]
	}
	return text[ends[i-1]:ends[i]]
}

// interner numbers strings in the order first seen. It takes a fraction of the memory of a map,
// and allocates nothing for a string that it knows.
type interner struct {
	wordList
	slots []int32  // open addressing; a word's number plus one
	keys  []uint64 // for each word
	shift int      // turns a scrambled key into a slot
	seed  maphash.Seed
}

// shortWord is the longest word that is its own key. Most cells are, and need no comparing.
const shortWord = 7

func (in *interner) intern(word []byte) int32 {
	if 2*len(in.ends) >= len(in.slots) {
		in.reserve(len(in.slots))
	}
	key := uint64(len(word))
	if len(word) <= shortWord {
		for _, b := range word {
			key = key<<8 | uint64(b)
		}
	} else {
		key = maphash.Bytes(in.seed, word) | 1<<63
	}
	i := in.slot(key)
	for ; in.slots[i] != 0; i = (i + 1) & (len(in.slots) - 1) {
		if n := in.slots[i] - 1; in.keys[n] == key && (len(word) <= shortWord || string(in.at(int(n))) == string(word)) {
			return n
		}
	}
	in.text, in.keys = append(in.text, word...), append(in.keys, key)
	in.ends = append(in.ends, uint32(len(in.text)))
	in.slots[i] = int32(len(in.ends))
	return in.slots[i] - 1
}

func (in *interner) slot(key uint64) int {
	const golden = 0x9e3779b97f4a7c15 // Fibonacci hashing
	key *= golden
	return int((key ^ key>>32) * golden >> in.shift)
}

// reserve makes room for n words in all.
func (in *interner) reserve(n int) {
	if in.slots == nil {
		in.seed = maphash.MakeSeed()
	}
	size := bits.Len(uint(2*max(n, 4) - 1))
	in.slots, in.shift = make([]int32, 1<<size), 64-size
	in.keys, in.ends = slices.Grow(in.keys, n-len(in.keys)), slices.Grow(in.ends, n-len(in.ends))
	for number, key := range in.keys {
		i := in.slot(key)
		for in.slots[i] != 0 {
			i = (i + 1) & (len(in.slots) - 1)
		}
		in.slots[i] = int32(number + 1)
	}
}

func (in *interner) reset() {
	in.text, in.ends, in.keys = in.text[:0], in.ends[:0], in.keys[:0]
	clear(in.slots)
}
