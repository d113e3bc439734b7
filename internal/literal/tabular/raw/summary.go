package raw

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// Rows of totals and averages below a table are known by a label, by formulas, or by their arithmetic.
// A patient's value can equal a sum or a mean too, by chance or by imputation, so a row is dropped only
// on several signs together. On fewer it stays, with a note.

// mostSummaryRows is how many last rows are examined, blank ones included.
const mostSummaryRows = 8

// The signs of a summary row are scored in points. Every number in the row must also fit.
const (
	slightSign  = 1 // a mean that a patient could have; a blank in a column with no other; a gap above
	strongSign  = 2 // a sum above every value; a mean with more decimals than any value
	certainSign = 3 // a label such as Total; a formula over the rows above; a sum far above every value
)

var (
	totalsPattern = regexp.MustCompile(`(?i)^(?:(?:grand )?totals?|sum|mean|average|avg\.?|summe|gesamt|mittelwert|moyenne|promedio):?$`)
	// statisticPattern matches labels that may also be a name or a level, and count only below a summary row.
	statisticPattern = regexp.MustCompile(`(?i)^(?:median|s\.?d\.?|std?\.? ?(?:dev\.?)?|standard deviation|min(?:imum)?|max(?:imum)?|count|n):?$`)
)

// Cell is a position in a sheet: a line from 1, and a column from 0.
type Cell struct{ Line, Column int }

// dropSummaries removes the last rows if they sum up those above.
func (g *Grid) dropSummaries() {
	const fewestPatients = 2 // a total needs two rows to add up
	f := footer{Grid: g, first: max(g.Rows-mostSummaryRows, fewestPatients), rows: map[int][]string{}, above: map[int]tally{}}
	end := g.Rows
	for start := g.Rows - 1; start >= f.first; start-- {
		if f.areSummaries(start) {
			end = start
		}
	}
	if last := g.Rows - 1; end == g.Rows && last >= f.first && f.score(last, last) >= strongSign {
		g.Notef("%s: the last row is read as a patient, but may be the total or average of those above; if so, delete it", g.Place(last))
	}
	for row := end; row < g.Rows; row++ {
		switch label := f.label(row); {
		case label == "":
		case scalar.IsNumber(label):
			g.Notef("%s: the row holds only totals or averages of those above, so it is passed over", g.Place(row))
		default:
			g.Notef("%s: the row of %s is passed over", g.Place(row), scalar.Quote(label))
		}
	}
	for _, b := range slices.Backward(g.Batches) {
		for ; b.Rows > 0 && g.Rows > end; b.Rows, g.Rows = b.Rows-1, g.Rows-1 {
			for _, p := range b.Chunks {
				if p.ones != nil {
					p.ones[(b.Rows-1)>>6] &^= 1 << ((b.Rows - 1) & 63)
				}
			}
		}
		b.blank = slices.DeleteFunc(b.blank, func(row int) bool { return row >= b.Rows })
	}
}

// footer examines the rows from first on. It reads a whole column only when a row's score hangs on it.
type footer struct {
	*Grid
	first int
	rows  map[int][]string // their cells, with "" for any missing value
	above map[int]tally    // by column, of the rows before first
}

func (f *footer) row(row int) []string {
	if f.rows[row] == nil {
		f.rows[row] = f.Cells(row)
		for j, cell := range f.rows[row] {
			if isBlank(cell) {
				f.rows[row][j] = ""
			}
		}
	}
	return f.rows[row]
}

func isBlank(cell string) bool { return literal.Missing(cell) || cell == "-" || cell == "–" }

// label returns a row's first cell that is not blank.
func (f *footer) label(row int) string { return cmp.Or(f.row(row)...) }

// areSummaries reports whether the rows from start on sum up those before it.
func (f *footer) areSummaries(start int) bool {
	for row := f.Rows - 1; row >= start; row-- {
		lesser := row > start && (f.label(row) == "" || statisticPattern.MatchString(f.label(row)) && !f.hasLevel(row, start))
		if !lesser && f.score(row, start) < certainSign {
			return false
		}
	}
	return true
}

// hasLevel reports whether a row shares a text with one before start, as a patient's does.
func (f *footer) hasLevel(row, start int) bool {
	for j, cell := range f.row(row) {
		if cell != "" && !scalar.IsNumber(cell) && f.count(j, start, cell) > 0 {
			return true
		}
	}
	return false
}

// score adds up the signs that a row sums up the rows before start.
func (f *footer) score(row, start int) int {
	var numbers, texts, blanks []int
	cells := f.row(row)
	for j, cell := range cells {
		switch {
		case cell == "":
			blanks = append(blanks, j)
		case scalar.IsNumber(cell):
			numbers = append(numbers, j)
		default:
			texts = append(texts, j)
		}
	}
	if totalsPattern.MatchString(f.label(row)) {
		if f.hasLevel(row, start) { // a total hysterectomy, say
			return 0
		}
		return certainSign
	}
	_, line := f.Places.find(row)
	isFormula := func(j int) bool { return f.Aggregates[Cell{line, j}] }
	texts = slices.DeleteFunc(texts, isFormula)
	if len(numbers) == 0 || len(texts) > 1 {
		return 0
	}
	// Most rows fail on the first column tried, so those with few different values go first.
	sample := f.Batches[0].Chunks
	slices.SortStableFunc(numbers, func(j, k int) int { return cmp.Compare(sample[j].words(), sample[k].words()) })
	strong, slight, imputable := 0, 0, true
	for _, j := range numbers {
		if isFormula(j) {
			strong += certainSign
			continue
		}
		points, isMean, fits := f.tally(j, start).match(cells[j])
		if !fits {
			return 0
		}
		const rare = 20 // a value that under 1 in 20 patients have is a sign even beside another
		if points > slightSign {
			strong, imputable = strong+points, imputable && isMean
		} else if slight == 0 || (f.count(j, start, cells[j])+1)*rare < start {
			slight += points
		}
	}
	if f.hasLevel(row, start) {
		return 0
	}
	score := strong
	if strong+slight > 0 && slices.ContainsFunc(blanks, func(j int) bool { return f.tally(j, start).blanks == 0 }) {
		score += slight + slightSign
	}
	if _, before := f.Places.find(start - 1); score > 0 && (line-before > row-start+1 || f.label(start-1) == "") {
		score += slightSign
	}
	// The one text may be a label, or else the id of a patient whose gaps were filled with means.
	if len(texts) == 1 && imputable && (!slices.ContainsFunc(numbers, isFormula) || strings.ContainsAny(cells[texts[0]], "0123456789")) {
		return min(score, strongSign)
	}
	return score
}

// count returns how many of the rows before end have that text in a column.
func (f *footer) count(column, end int, text string) (n int) {
	for word, cells := range f.words(column, end) {
		if strings.EqualFold(word, text) {
			n += cells
		}
	}
	return n
}

// tally sums up a column over the rows before end.
func (f *footer) tally(column, end int) tally {
	t, known := f.above[column]
	if !known {
		t.marks = ".,"
		if f.Delimiter == ';' {
			t.marks = ",."
		}
		for word, cells := range f.words(column, f.first) {
			t.add(word, cells)
		}
		f.above[column] = t
	}
	for row := f.first; row < end; row++ {
		if f.label(row) != "" {
			t.add(f.row(row)[column], 1)
		}
	}
	return t
}
