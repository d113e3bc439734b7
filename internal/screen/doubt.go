package screen

import (
	"cmp"
	"slices"
	"sync"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/parallel"
)

// A doubt is one thing that a check found. Its warning reads
//
//	FINDING. CURE: `LINE`. If it is meant: `meant: {COLUMN: [CODE]}`.
type doubt struct {
	// column is the one that `meant` names to silence the doubt, or "" if it is about no column.
	column string
	// finding names the column and the cause, in whole sentences.
	finding notice.Text
	// cure says what to do, with no full stop: "If it is a code, add to the study file".
	cure notice.Text
	// paste is the line of the study file that does it, if there is one.
	paste line
	// better, unless it is nil, is a sentence that offers a further cure.
	better *notice.Text
	// cause, unless it is empty, joins a check's doubts that share it into one warning. That has
	// the first one's words, and one line that cures all their columns.
	cause string
}

// Doubts runs every check on the data, and returns the warnings that are not meant, gravest first.
func Doubts(d Data) []notice.Notice {
	if d.Table == nil {
		d.Table = &cohort.Table{}
	}
	if d.Analysed == nil {
		d.Analysed = make([]int, d.Table.Len())
		for row := range d.Analysed {
			d.Analysed[row] = row
		}
	}
	d.measures = d.measure()
	d.profiles = sync.OnceValue(func() *profiles { return findProfiles(&d) })
	found := make([][]notice.Notice, len(checks))
	parallel.Each(len(checks), func(i int) {
		if c := checks[i]; c.find != nil && (!c.linked || !d.Blind) {
			doubts := slices.DeleteFunc(c.find(&d), func(one doubt) bool { return d.Meant.has(one.column, c.code) })
			for _, group := range byCause(doubts) {
				found[i] = append(found[i], warning(c.code, group))
			}
		}
	})
	return Arrange(slices.Concat(found...), nil)
}

func byCause(doubts []doubt) [][]doubt {
	var groups [][]doubt
	for _, d := range doubts {
		if at := slices.IndexFunc(groups, func(g []doubt) bool { return d.cause != "" && g[0].cause == d.cause }); at >= 0 {
			groups[at] = append(groups[at], d)
		} else {
			groups = append(groups, []doubt{d})
		}
	}
	return groups
}

// warning words doubts that have one cause.
func warning(code string, group []doubt) notice.Notice {
	var paste, meant line
	var columns []string
	for _, d := range group {
		paste = paste.with(d.paste)
		if !slices.Contains(columns, d.column) {
			columns = append(columns, d.column)
			meant = meant.with(entry("meant", cmp.Or(d.column, anyColumn), sequence(notice.Plain(code))))
		}
	}
	finding, cure := group[0].finding, group[0].cure
	if len(columns) > 1 {
		finding = notice.Format("%s The same goes for %s.", finding, notice.Quoted[notice.Column](columns[1:], 8))
	}
	if paste.key != "" {
		cure = notice.Format("%s: %s", cure, paste.text())
	}
	if better := group[0].better; better != nil {
		cure = notice.Format("%s. %s", cure, *better)
	}
	return notice.Warn(code, "%s %s. If it is meant: %s.", finding, cure, meant.text())
}
