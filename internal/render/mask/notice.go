package mask

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
)

// Notice words a warning or note with its small counts masked. Whatever the limit, it leaves out
// the parts that point to one patient.
func (l Limit) Notice(t notice.Text) string {
	var parts []notice.Part
	t.Word(func(p notice.Part) string {
		parts = append(parts, p)
		return ""
	})
	text := t.Word(func(p notice.Part) string { return l.word(p, parts) })
	if len(parts) > 0 { // a sentence that opens with a replaced part still needs its capital
		if first := l.word(parts[0], parts); first != "" && first != parts[0].String() && strings.HasPrefix(text, first) {
			return strings.ToUpper(text[:1]) + text[1:]
		}
	}
	return text
}

// word masks one part of a notice. It needs all the others, since a count and a share that stand
// together may give each other away.
func (l Limit) word(part notice.Part, all []notice.Part) string {
	switch p := part.(type) {
	case notice.Name, notice.Column, notice.Policy, notice.Treatment, notice.Condition, notice.Plain:
		return p.String()
	case notice.Count:
		if l.Small(p.N) {
			p.N, p.Only = int(l), false
			return "fewer than " + p.String()
		}
		for _, other := range all { // a count that is all but a few of a whole would tell the few
			if s, ok := other.(notice.Share); ok && s.Part == p.N && p.N > 0 && l.Small(s.Whole-s.Part) {
				return strings.Replace(p.String(), words.Count(p.N), l.Part(s.Part, s.Whole).String(), 1)
			}
		}
		return p.String()
	case notice.Share:
		text, exact := l.Share(p.Part, p.Whole), !l.Small(p.Part) && !l.Small(p.Whole-p.Part)
		unit := ""
		if p.Weighted > 0 {
			text, unit = l.Weighted(p.Weighted, p.Part, p.Whole, text), " by weight"
		}
		// An exact share may have been worked out from a small count beside it.
		if text == noShare || exact && slices.ContainsFunc(all, l.smallCount) {
			return "an undisclosed share"
		}
		return text + unit
	case notice.Place:
		return "one line of the cohort"
	case notice.Private:
		return p.Instead
	}
	return "[withheld]" // a Cell, or any kind of part that is not known to be safe
}

func (l Limit) smallCount(p notice.Part) bool {
	c, ok := p.(notice.Count)
	return ok && l.Small(c.N)
}
