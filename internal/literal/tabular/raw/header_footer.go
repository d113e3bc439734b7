package raw

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
)

// SampleRows rows are examined to find a table's shape, and probeRows to see if a column is numeric.
const SampleRows, probeRows = 200, 20

// Record is one of the first rows of a text file or sheet.
type Record struct {
	Line   int
	Cells  []string
	Filled int // cells that are not empty
	// start and end are its offsets in a text file.
	Start, End int
}

// Add appends a cell, trimmed and in canonical form.
func (r *Record) Add(cell []byte) {
	s := string(scalar.Canonical(scalar.Trim(cell)))
	r.Cells = append(r.Cells, s)
	if s != "" {
		r.Filled++
	}
}

// Extent is the number of cells up to the last that is not empty.
func (r *Record) Extent() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1] == "" {
		n--
	}
	return n
}

// Numbers counts the cells that are numbers.
func (r *Record) Numbers() int {
	n := 0
	for _, s := range r.Cells {
		if scalar.IsNumber(s) {
			n++
		}
	}
	return n
}

func (r *Record) distinct() int {
	set := FoldedSet(r.Cells)
	delete(set, "")
	return len(set)
}

var underlinePattern = regexp.MustCompile(`^:?[-=+ ]*--[-=+ ]*:?$`)

// IsUnderline reports whether the row is the dashes that database shells draw under a header.
func (r *Record) IsUnderline() bool {
	return !slices.ContainsFunc(r.Cells, func(s string) bool { return s != "" && s != "-" && !underlinePattern.MatchString(s) }) &&
		slices.ContainsFunc(r.Cells, underlinePattern.MatchString)
}

// CommonWidth returns the commonest number of cells in a row, and how many rows have it.
func CommonWidth(records []Record) (width, rows int) {
	counts := map[int]int{}
	for _, r := range records {
		n := len(r.Cells)
		counts[n]++
		if counts[n] > rows || counts[n] == rows && n > width {
			width, rows = n, counts[n]
		}
	}
	return width, rows
}

var errNoHeader = errors.New("this row looks like data, not column names. Add a row of names")

// FindHeader returns the index of the row that names the columns, among rows that are not empty.
func FindHeader(records []Record) (int, error) {
	width, _ := CommonWidth(records)
	fullest := 0
	for _, r := range records {
		if len(r.Cells) == width {
			fullest = max(fullest, r.Filled)
		}
	}
	at := slices.IndexFunc(records, func(r Record) bool {
		remark := strings.HasPrefix(r.Cells[0], "#") && len(r.Cells) != width
		return 2*r.Filled > fullest && !remark
	})
	if at < 0 {
		return 0, errNoHeader
	}
	// A title may be wide, and a row of group names nearly full. The true header then follows it.
	for at+1 < len(records) {
		this, next := &records[at], &records[at+1]
		apart := next.Line > this.Line+1 && next.Filled >= this.Filled
		plausible := len(next.Cells) == width && next.Numbers() == 0 && next.distinct() == next.Filled
		if next.distinct() <= this.distinct() && !apart || !plausible || !HeadsNumbers(records[at+1:], true) {
			break
		}
		at++
	}
	// An index column leaves a narrow header half empty.
	if at > 0 && records[at].Numbers() > 0 && len(records[at-1].Cells) == width && records[at-1].Filled == width-1 {
		at--
	}
	if r := &records[at]; 2*r.Numbers() >= r.Filled && !HeadsNumbers(records[at:], false) {
		return at, errNoHeader
	}
	return at, nil
}

// HeadsNumbers reports whether the first row has text above a column of numbers; if mostly, above
// most such columns.
func HeadsNumbers(records []Record, mostly bool) bool {
	named, columns := 0, 0
	for j, heading := range records[0].Cells {
		numbers, texts := 0, 0
		for _, r := range records[1:min(len(records), probeRows)] {
			switch {
			case j >= len(r.Cells) || literal.Missing(r.Cells[j]):
			case scalar.IsNumber(r.Cells[j]):
				numbers++
			default:
				texts++
			}
		}
		if numbers > texts {
			columns++
			if !literal.Missing(heading) && !scalar.IsNumber(heading) {
				named++
			}
		}
	}
	return named > 0 && (!mostly || 2*named > columns)
}

// ChooseHeader returns the index of the header, and notes what stands above it.
func (g *Grid) ChooseHeader(records []Record, opt Options, prefix string) (int, error) {
	if opt.HeaderLine > 0 {
		if len(records) == 0 || records[0].Line != opt.HeaderLine {
			return 0, ErrorAt(prefix, opt.HeaderLine, errors.New("`header_line` points here, but there are no column names"))
		}
		return 0, nil
	}
	if len(records) == 0 {
		return 0, fmt.Errorf("%s: %w", g.Name, ErrEmpty)
	}
	at, err := FindHeader(records)
	if err != nil {
		return 0, ErrorAt(prefix, records[at].Line, fmt.Errorf("%w%s", err, opt.Advice(", or set `header_line` in the study file to the line that has them")))
	}
	if at > 0 {
		g.Notef("%s%d: the column names are taken from here, and what stands above is passed over%s", prefix, records[at].Line, opt.Advice("; `header_line` overrides this"))
	}
	return at, nil
}

// FoldedSet returns the set of the names, under names.Fold.
func FoldedSet(list []string) map[string]bool {
	set := make(map[string]bool, len(list))
	for _, s := range list {
		set[names.Fold(s)] = true
	}
	return set
}

// FooterPattern matches what database shells and Markdown put below a table.
var FooterPattern = regexp.MustCompile("(?i)^(?:\\(\\d+ rows?(?:\\(s\\))?(?: affected)?\\)|\\d+ rows? selected\\.?|completion time: .*|```|#.*)$")

// RepeatedHeader is the reason for skipping a line that repeats the header.
const RepeatedHeader = "a repeat of the header"

// DropNonData drops trailing blank rows and totals, and notes every line that holds no patient.
func (g *Grid) DropNonData(prefix string) {
	g.dropBlankTail()
	g.dropSummaries()
	g.dropBlankTail()
	if g.Rows == 0 {
		return
	}
	g.noteBlankRow()
	_, lastLine := g.Places.find(g.Rows - 1)
	var told []string
	for _, b := range g.Batches {
		for _, s := range b.skipped {
			switch {
			case slices.Contains(told, s.why) || s.why == "" && s.line > lastLine:
				continue
			case s.why == "":
				g.Notef("%s%d: empty lines, here and below, are passed over", prefix, s.line)
			default:
				g.noteSkipped(prefix, s)
			}
			told = append(told, s.why)
		}
	}
}

func (g *Grid) noteSkipped(prefix string, s skippedLine) {
	g.Notef("%s%d: %s is passed over, as is any other", prefix, s.line, s.why)
}

// dropBlankTail removes the rows of empty cells that spreadsheets leave below a table.
func (g *Grid) dropBlankTail() {
	for _, b := range slices.Backward(g.Batches) {
		for n := len(b.blank); n > 0 && b.blank[n-1] == b.Rows-1; n-- {
			b.blank, b.Rows, g.Rows = b.blank[:n-1], b.Rows-1, g.Rows-1
		}
		if b.Rows > 0 {
			return
		}
	}
}

func (g *Grid) noteBlankRow() {
	first := 0
	for _, b := range g.Batches {
		if len(b.blank) > 0 {
			g.Notef("%s: the row has only empty cells, and is read as missing values, as is any other", g.Place(first+b.blank[0]))
			return
		}
		first += b.Rows
	}
}
