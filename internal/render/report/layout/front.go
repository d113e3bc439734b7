package layout

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/internal/words"
)

// A Front is the first printed page.
type Front struct {
	summary.Page
	Sources []string // where the guidelines and the records come from
	Size    float64  // of its type in print, in pixels
	// Abridged says that something was left out, or cut short, to keep to one page.
	Abridged bool
	Plots    int // how many of the findings have a plot
}

// An allowance is the size of type on a first page, and how much of each kind the page may hold.
type allowance struct {
	size                                  float64
	lines, rows, findings, plots, letters int
}

// Under roomy, the groups that are left out lose their bullets. Nothing is set smaller than smallest.
const roomy, smallest = 11.5, 11

// allowances run from the most generous to one that any page fits. Type shrinks a little before
// anything is left out, and the first finding and the checks are the last to lose anything.
func allowances() []allowance {
	const all = math.MaxInt
	var list []allowance
	for size := 15.0; size >= smallest; size -= 0.25 {
		list = append(list, allowance{size, all, all, all, all, all})
	}
	return append(list,
		allowance{smallest, 8, 7, all, 2, 600}, allowance{smallest, 6, 7, all, 1, 600}, allowance{smallest, 4, 5, 3, 1, 450},
		allowance{smallest, 3, 5, 2, 1, 400}, allowance{smallest, 3, 4, 1, 1, 320}, allowance{smallest, 2, 3, 1, 1, 240},
		allowance{smallest, 1, 3, 1, 1, 160}, allowance{smallest, 1, 3, 1, 1, 100}, allowance{smallest, 1, 3, 1, 1, 50})
}

// NewFront sets p in the largest type at which it fits one page, and abridges it if no size will do.
func NewFront(p summary.Page, sources []string) *Front {
	var f *Front
	for _, a := range allowances() {
		f = a.apply(p, sources)
		if f.height() <= pageHeight {
			break
		}
	}
	return f
}

// An abridger cuts a page down to an allowance, and notes whether anything was lost.
type abridger struct {
	allowance
	cut bool
}

func (a allowance) apply(p summary.Page, sources []string) *Front {
	b := &abridger{allowance: a}
	if a.lines < math.MaxInt && p.Care != "" { // it is the first thing to go
		p.Care, b.cut = "", true
	}
	if a.size < roomy && len(p.LeftOut.Compact().Sentence) <= a.letters {
		p.LeftOut = p.LeftOut.Compact()
	}
	p.Title, p.Question, p.Answer, p.WholeCohort = b.name(p.Title), b.text(p.Question), b.text(p.Answer), b.text(p.WholeCohort)
	p.Unreviewed = b.text(p.Unreviewed)
	p.Changes, p.HoldsFor, p.LeftOut = b.passage(p.Changes), b.passage(p.HoldsFor), b.passage(p.LeftOut)
	p.Cautions, p.Notes = b.list(p.Cautions), b.list(p.Notes)
	if rest := len(p.Findings) - a.findings; rest > 0 {
		p.Findings, b.cut = p.Findings[:a.findings], true
		p.Notes = append(p.Notes, "The appendix has "+words.Of(rest, "more outcome")+".")
	}
	p.Findings, p.Checks = slices.Clone(p.Findings), slices.Clone(p.Checks)
	for at, f := range p.Findings {
		p.Findings[at] = b.finding(f)
	}
	for at, c := range p.Checks {
		p.Checks[at].Line = b.text(c.Line)
	}
	sources = b.list(sources)
	return &Front{Page: p, Sources: sources, Size: a.size, Abridged: b.cut || a.plots < len(p.Findings), Plots: min(a.plots, len(p.Findings))}
}

func (b *abridger) text(s string) string { return b.shorten(s, b.letters) }

func (b *abridger) name(s string) string { return b.shorten(s, b.letters/3) }

// shorten cuts s between words, so that no number loses a digit, unless its first word is too long.
func (b *abridger) shorten(s string, most int) string {
	letters := []rune(s)
	if len(letters) <= most {
		return s
	}
	s, b.cut = string(letters[:most]), true
	if at := strings.LastIndex(s, " "); at > 0 {
		s = s[:at]
	}
	return s + " […]"
}

func (b *abridger) list(lines []string) []string {
	var kept []string
	for at, line := range lines {
		if at == b.lines {
			b.cut = true
			return append(kept, fmt.Sprintf("… and %d more, in the appendix", len(lines)-at))
		}
		kept = append(kept, b.text(line))
	}
	return kept
}

func (b *abridger) passage(p summary.Passage) summary.Passage {
	p.Sentence, p.Lines, p.After = b.text(p.Sentence), b.list(p.Lines), b.text(p.After)
	return p
}

// finding keeps the first rows, and those that they are compared with.
func (b *abridger) finding(f summary.Finding) summary.Finding {
	f.Name, f.Headline, f.Sentence = b.name(f.Name), b.text(f.Headline), b.text(f.Sentence)
	all := f.Rows
	f.Rows = nil
	for at, r := range all {
		if at < b.rows-1 || r.Difference == nil {
			r.Label, r.Against = b.name(r.Label), b.name(r.Against)
			f.Rows = append(f.Rows, r)
		}
	}
	if len(f.Rows) < len(all) {
		f.Sentence, b.cut = f.Sentence+fmt.Sprintf(" The plot leaves out %d, which the appendix has.", len(all)-len(f.Rows)), true
	}
	return f
}

// Headings returns the headings of the page's parts, for the template.
func (f Front) Headings() struct{ Finding, Changes, HoldsFor, LeftOut, WholeCohort, Checks string } {
	return struct{ Finding, Changes, HoldsFor, LeftOut, WholeCohort, Checks string }{
		f.Heading(summary.FindingHeading), summary.ChangesHeading, f.Heading(summary.HoldsForHeading), f.Heading(summary.LeftOutHeading),
		summary.WholeCohortHeading, summary.ChecksHeading,
	}
}

// Mark returns the class of a check's status, which has its own sign and colour.
func (Front) Mark(s summary.Status) string {
	return strings.ReplaceAll(string(s), " ", "-")
}

// Whole returns the same page with all its plots, to be shown where there is room for it.
func Whole(p summary.Page, sources []string) *Front {
	return &Front{Page: p, Sources: sources, Plots: len(p.Findings)}
}
