package cohort

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// inference settles the type of one column.
type inference struct {
	*vocabulary
	name    string
	numeric bool // the caller needs numbers
	stored  bool // the file keeps numbers as such, and they are written with points
	place   func(row int) string
	mark    decimalMark // the decimal mark to assume, if any

	note  string
	shown decimalMark // what the column says of the file's decimal mark
}

func (in *inference) column() *Column {
	if c := in.flags(); c != nil {
		return c
	}
	if !in.numeric {
		if c := in.dates(); c != nil {
			return c
		}
	}
	return in.numbers()
}

func (in *inference) categories() *Column {
	levels, codes := sortLevels(in.word, in.counts)
	return (&Column{name: in.name, kind: Category, rows: in.rows, levels: levels, codes: spread(in.vocabulary, codes)}).counted()
}

// flagValue returns 1 or 0 for a spelling of yes or no, and otherwise -1.
func flagValue(s string) int {
	if len(s) <= len("false") {
		switch strings.ToLower(s) {
		case "1", "1.0", "true", "yes", "y", "t":
			return 1
		case "0", "0.0", "false", "no", "n", "f":
			return 0
		}
	}
	return -1
}

// flags returns the column as a Flag, or nil if it is none.
func (in *inference) flags() *Column {
	if !in.every(func(s string) bool { return flagValue(s) >= 0 }) {
		return nil
	}
	c := &Column{name: in.name, kind: Flag, rows: in.rows, spelling: [2]string{"0", "1"}}
	values := slices.Repeat([]int{-1}, len(in.counts))
	var most [2]int32
	var initial [2]bool
	for i, s := range in.present() {
		x := flagValue(s)
		values[i] = x
		initial[x] = initial[x] || strings.EqualFold(s, "t") || strings.EqualFold(s, "f")
		s = strings.TrimSuffix(s, ".0")
		if n := in.counts[i]; n > most[x] || n == most[x] && s < c.spelling[x] {
			most[x], c.spelling[x] = n, strings.Clone(s)
		}
	}
	if initial[0] != initial[1] { // F with no T may be female
		return nil
	}
	c.ones = in.ones()
	blank := func(row int) {
		if c.blanks == nil {
			c.blanks = newBits(in.rows)
		}
		setBit(c.blanks, row)
	}
	if in.digitIsMissing {
		for row, i := range in.wordsByRow() {
			if values[i] < 0 {
				c.ones[row>>6] &^= 1 << (row & 63)
				blank(row)
			}
		}
	}
	for row, i := range in.others() {
		if values[i] == 1 {
			setBit(c.ones, row)
		} else if values[i] < 0 {
			blank(row)
		}
	}
	return c.counted()
}

// reading is one way to take a column's words as numbers or dates.
type reading struct {
	values       []float64 // for each word; NaN if missing or unreadable
	cells, words int       // how many it can read
	strays       int       // how many cells it cannot
}

func (v *vocabulary) read(parse func(string) (float64, bool)) reading {
	r := reading{values: slices.Repeat([]float64{math.NaN()}, len(v.counts))}
	for i, s := range v.present() {
		if x, ok := parse(s); ok {
			r.values[i] = x
			r.cells += int(v.counts[i])
			r.words++
		} else {
			r.strays += int(v.counts[i])
		}
	}
	return r
}

func (r reading) fails(word int) bool { return math.IsNaN(r.values[word]) }

func (r reading) differs(other reading, word int) bool {
	return math.Float64bits(r.values[word]) != math.Float64bits(other.values[word])
}

// some reports whether the test picks out a word that stands for a value.
func (v *vocabulary) some(test func(word int) bool) bool {
	for i := range v.present() {
		if test(i) {
			return true
		}
	}
	return false
}

// first returns the place and quoted text of the first cell whose word the test picks out.
func (in *inference) first(test func(word int) bool) (place, text string) {
	for row, i := range in.wordsByRow() {
		if in.counts[i] > 0 && test(int(i)) {
			return in.place(row), quote(in.word(int(i)))
		}
	}
	return in.place(0), `""`
}

// strayError names the first cell that r cannot read as what: "number" or "date".
func (in *inference) strayError(r reading, what string) error {
	place, text := in.first(r.fails)
	more := ""
	if r.strays > 1 {
		more = fmt.Sprintf(" (%d cells are not)", r.strays)
	}
	cure := "; or list the column under `categorical` if it holds codes, or under `ignore`"
	if in.numeric {
		cure = ""
	}
	return fmt.Errorf("%s: column %s holds %s, which is not a %s%s. Correct it; or, in the study file, list it under `missing`%s",
		place, quote(in.name), text, what, more, cure)
}

// quote shows a user's text in a message: escaped, and cut short if it is long.
func quote(s string) string {
	const longest = 80
	if utf8.RuneCountInString(s) > longest {
		return fmt.Sprintf("%.*q…", longest, s)
	}
	return fmt.Sprintf("%q", s)
}
