package cohort

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
)

// sampleRows is how many rows are examined to find a table's shape.
const sampleRows = 200

// record is one of the first rows of a text file or sheet.
type record struct {
	line   int
	cells  []string
	filled int // cells that are not empty
	// start and end are its offsets in a text file.
	start, end int
}

func (r *record) add(cell []byte) {
	s := string(canonical(trim(cell)))
	if r.cells = append(r.cells, s); s != "" {
		r.filled++
	}
}

// extent is the number of cells up to the last that is filled.
func (r *record) extent() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

func (r *record) numbers() int {
	n := 0
	for _, s := range r.cells {
		if isNumber(s) {
			n++
		}
	}
	return n
}

func (r *record) distinct() int {
	set := foldedSet(r.cells)
	delete(set, "")
	return len(set)
}

var rulePattern = regexp.MustCompile(`^:?[-=+ ]*--[-=+ ]*:?$`)

// isRule reports whether the row is the dashes that database shells draw under a header.
func (r *record) isRule() bool {
	return !slices.ContainsFunc(r.cells, func(s string) bool { return s != "" && s != "-" && !rulePattern.MatchString(s) }) &&
		slices.ContainsFunc(r.cells, rulePattern.MatchString)
}

// commonWidth returns the commonest number of cells in a row, and how many rows have it.
func commonWidth(records []record) (width, rows int) {
	counts := map[int]int{}
	for _, r := range records {
		n := len(r.cells)
		if counts[n]++; counts[n] > rows || counts[n] == rows && n > width {
			width, rows = n, counts[n]
		}
	}
	return width, rows
}

var errNoHeader = errors.New("this row looks like data, not column names. Add a row of names, or set `header_line` in the study file to the line that has them")

// findHeader returns the index of the row that names the columns, among rows that are not empty.
func findHeader(records []record) (int, error) {
	width, _ := commonWidth(records)
	fullest := 0
	for _, r := range records {
		if len(r.cells) == width {
			fullest = max(fullest, r.filled)
		}
	}
	at := slices.IndexFunc(records, func(r record) bool {
		remark := strings.HasPrefix(r.cells[0], "#") && len(r.cells) != width
		return 2*r.filled > fullest && !remark
	})
	if at < 0 {
		return 0, errNoHeader
	}
	// A title may be wide, and a row of group names nearly full. The true header then follows it.
	for at+1 < len(records) {
		this, next := &records[at], &records[at+1]
		apart := next.line > this.line+1 && next.filled >= this.filled
		plausible := len(next.cells) == width && next.numbers() == 0 && next.distinct() == next.filled
		if next.distinct() <= this.distinct() && !apart || !plausible || !namesNumbers(records[at+1:], true) {
			break
		}
		at++
	}
	// An index column leaves a narrow header half empty.
	if at > 0 && records[at].numbers() > 0 && len(records[at-1].cells) == width && records[at-1].filled == width-1 {
		at--
	}
	if r := &records[at]; 2*r.numbers() >= r.filled && !namesNumbers(records[at:], false) {
		return at, errNoHeader
	}
	return at, nil
}

// namesNumbers reports whether the first row has text above a column of numbers; if mostly, above
// most such columns.
func namesNumbers(records []record, mostly bool) bool {
	named, columns := 0, 0
	for j, heading := range records[0].cells {
		numbers, texts := 0, 0
		for _, r := range records[1:min(len(records), 20)] {
			switch {
			case j >= len(r.cells) || literal.Missing(r.cells[j]):
			case isNumber(r.cells[j]):
				numbers++
			default:
				texts++
			}
		}
		if numbers > texts {
			if columns++; !literal.Missing(heading) && !isNumber(heading) {
				named++
			}
		}
	}
	return named > 0 && (!mostly || 2*named > columns)
}

// chooseHeader returns the index of the header, and notes what stands above it.
func (g *grid) chooseHeader(records []record, opt Options, prefix string) (int, error) {
	if opt.HeaderLine > 0 {
		if len(records) == 0 || records[0].line != opt.HeaderLine {
			return 0, placed(prefix, opt.HeaderLine, errors.New("`header_line` points here, but there are no column names"))
		}
		return 0, nil
	}
	if len(records) == 0 {
		return 0, fmt.Errorf("%s: %w", g.name, errEmpty)
	}
	at, err := findHeader(records)
	if err != nil {
		return 0, placed(prefix, records[at].line, err)
	}
	if at > 0 {
		g.notef("%s%d: the column names are taken from here, and what stands above is passed over; `header_line` overrides this", prefix, records[at].line)
	}
	return at, nil
}
