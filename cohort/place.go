package cohort

import (
	"fmt"
	"sort"
	"strconv"
)

// places maps rows to where they were read. Rows mostly follow line by line, so only the breaks
// are kept.
type places []stretch

// stretch says that row, and those after it, are on consecutive lines from line on.
type stretch struct {
	row, line int
	prefix    string // what stands before the line's number, such as "visits.csv:"
}

// add records the place of the next row.
func (p *places) add(s stretch) {
	if n := len(*p); n > 0 {
		if last := (*p)[n-1]; s.line-last.line == s.row-last.row && s.prefix == last.prefix {
			return
		}
	}
	*p = append(*p, s)
}

// find returns where a row was read, or nothing if that is not known.
func (p places) find(row int) (prefix string, line int) {
	i := sort.Search(len(p), func(i int) bool { return p[i].row > row }) - 1
	if i < 0 {
		return "", 0
	}
	return p[i].prefix, p[i].line + row - p[i].row
}

func (p places) describe(table string, row int) string {
	if prefix, line := p.find(row); prefix != "" {
		return prefix + strconv.Itoa(line)
	}
	return table + ", row " + strconv.Itoa(row+1)
}

// placed puts a place before err.
func placed(prefix string, line int, err error) error {
	return fmt.Errorf("%s%d: %w", prefix, line, err)
}
