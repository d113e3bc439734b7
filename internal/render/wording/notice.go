package wording

import (
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
)

// Notice puts a warning into people's words, with noun for a row of the cohort. A line to paste keeps the
// columns' own names, and so does a note, which speaks of the file. A warning that points to a study key
// gains the names to write there, unless it has them.
func (l Lexicon) Notice(n notice.Notice, noun string) notice.Notice {
	if n.Note {
		return n
	}
	columns := n.Columns()
	n.Text = l.Text(n.Text, noun)
	code := strings.Join(backticked.FindAllString(n.String(), -1), " ")
	glosses := notice.List{Limit: 4}
	for at, column := range columns {
		if name := l.Column(column).Name; code != "" && names.Fold(name) != names.Fold(column) &&
			!strings.Contains(code, column) && !slices.Contains(columns[:at], column) {
			glosses.Items = append(glosses.Items, notice.Format("%q is %s", notice.Name(name), notice.Name(names.Quote(column))))
		}
	}
	if len(glosses.Items) > 0 {
		n.Text = notice.Format("%s In the study file, %s.", n.Text, glosses)
	}
	return n
}

// Text puts each part of t into people's words, with noun for a row of the cohort.
func (l Lexicon) Text(t notice.Text, noun string) notice.Text {
	return t.Replace(func(part notice.Part) notice.Part {
		switch p := part.(type) {
		case notice.Column:
			return notice.Column(l.Column(string(p)).Name)
		case notice.Policy:
			return notice.Policy(l.Policy(string(p)))
		case notice.Treatment:
			return notice.Treatment(l.Treatment(string(p)))
		case notice.Condition:
			return notice.Condition(l.Condition(string(p)))
		case notice.Count:
			if p.Noun == "patient" && !p.People {
				p.Noun = noun
			}
			return p
		}
		return part
	})
}

var (
	backticked = regexp.MustCompile("`[^`]*`")
	// A conditionToken is a quoted level, "is missing" or "is known", or a name, bare or in backticks.
	conditionToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\bis (?:missing|known)\b|` + "`(?:[^`\\\\]|\\\\.)*`" + `|[\pL\pM\pN_.]+`)
)

// Condition puts people's names in place of the columns' in a condition of the guideline language.
func (l Lexicon) Condition(text string) string {
	return conditionToken.ReplaceAllStringFunc(text, func(token string) string {
		column := strings.Trim(token, "`")
		if l.Names(column) && (column != token || names.Quote(column) == token) {
			return l.Column(column).Name
		}
		return token
	})
}
