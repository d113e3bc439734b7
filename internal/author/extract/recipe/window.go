package recipe

import (
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/opekit/opekit/internal/yamlkey"
)

// mostDays is longer than the calendar, and leaves room to add a date within 32 bits.
const mostDays = 9_999_999

// A side says where the windows of some part of a recipe lie.
type side int

const (
	before  side = iota // a feature: `days: N` is [-N, -1], and day 0 must be written
	through             // the indication: [-N, 0]
	after               // an outcome: [1, N]
)

func isEver(n yamlkey.Node) bool { return strings.EqualFold(strings.TrimSpace(n.Value), "ever") }

// day reads a whole number of days, from low up.
func (p *parser) day(n yamlkey.Node, what string, low int, cure string) (int, bool) {
	text := p.text(n, what)
	v, err := strconv.Atoi(text)
	switch {
	case text == "":
	case err != nil || v < low:
		p.errorf(n, "%s cannot be %q: write %s", what, text, cure)
	case v > mostDays:
		p.errorf(n, "%s cannot be %s: the most is %d days", what, text, mostDays)
	default:
		return v, true
	}
	return 0, false
}

// window reads the key days, and holds it to the limit of its side.
func (p *parser) window(f fields, s side) Window {
	n, ok := f.get("days")
	switch {
	case !ok && s == after:
		if !f.tried("days") {
			p.errorf(f.node, "%s needs days, the length of follow-up, as in `days: 30`", f.what)
		}
		return Window{1, 1}
	case !ok && s == through:
		return Window{0, 0}
	case !ok:
		return Window{Ever, -1}
	case n.Kind != yaml.SequenceNode:
		return p.length(n, s)
	}
	w, ok := p.ends(n)
	switch {
	case !ok:
	case w.From > w.To:
		p.errorf(n, "the window of %s is backwards: write the earlier day first, as in [%d, %d]", f.what, w.To, w.From)
	case s != after && w.To > 0:
		p.errorf(n, "the window of %s ends on day %d, after the treatment on day 0: it must end on day 0 or earlier, "+
			"and the days before treatment are negative", f.what, w.To)
	case s == after && w.From < 1:
		p.errorf(n, "the window of %s must start on day 1 or later, after the treatment on day 0", f.what)
	}
	return w
}

// length reads `days: N`.
func (p *parser) length(n yamlkey.Node, s side) Window {
	if s == after {
		days, _ := p.day(n, "days", 1, "a whole number of days after day 0, or [FROM, TO]")
		return Window{1, days}
	}
	w, least, cure := Window{Ever, -1}, 1, "a whole number of days to look back, or [FROM, TO]; day 0 alone is [0, 0]"
	if s == through {
		w.To, least = 0, 0
	}
	if !isEver(n) {
		days, _ := p.day(n, "days", least, cure)
		w.From = -days
	}
	return w
}

// ends reads `days: [FROM, TO]`.
func (p *parser) ends(n yamlkey.Node) (w Window, ok bool) {
	ends := n.Items()
	if len(ends) != 2 {
		p.errorf(n, "days needs two ends, as in [-30, -1], or one number with no brackets")
		return w, false
	}
	w.From, ok = Ever, true
	if !isEver(ends[0]) {
		w.From, ok = p.day(ends[0], "the first day", -mostDays, "a whole number of days from day 0, or ever")
	}
	to, known := p.day(ends[1], "the last day", -mostDays, "a whole number of days from day 0")
	w.To = to
	return w, ok && known
}
