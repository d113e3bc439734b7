package polgen

import (
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/wording"
)

// conditions returns what must all hold for s to select a patient. Each becomes a statement of its own.
func (w *writer) conditions(s wording.Statement) []string {
	clauses := func() wording.Phrase {
		var each []wording.Phrase
		for _, c := range s.Clauses {
			each = append(each, wording.And(w.tests(c.Tests...)...))
		}
		return wording.Or(each...)
	}
	var all []wording.Phrase
	switch {
	case !s.Except && len(s.Clauses) == 0:
		return []string{"false"}
	case !s.Except:
		all = append(w.tests(s.Common...), clauses())
	case len(s.Common) > 0:
		all = append(all, not(append(w.tests(s.Common...), clauses())))
	default:
		for _, c := range s.Clauses {
			if len(c.Tests) == 1 {
				all = append(all, w.tests(c.Tests[0].Not())...)
			} else {
				all = append(all, not(w.tests(c.Tests...)))
			}
		}
	}
	return names.Of(all, func(p wording.Phrase) string { return p.Text })
}

func not(all []wording.Phrase) wording.Phrase {
	return wording.Phrase{Text: "not (" + wording.And(all...).Text + ")"}
}

// tests writes each test in terms of the input that reads its column.
func (w *writer) tests(tests ...wording.Test) []wording.Phrase {
	var written []wording.Phrase
	for _, t := range tests {
		written = append(written, t.Write(w.spelling(t, true)))
	}
	return written
}

func (w *writer) spelling(t wording.Test, strict bool) wording.Spelling {
	in := w.reader(t.Covariate)
	return wording.Spelling{
		Name: names.Quote(in.Name), Strict: strict,
		Flag:  func(want bool) string { return flagTest(in, want) },
		Level: func(level string) (string, bool) { return quoteLevel(in, level) },
	}
}
