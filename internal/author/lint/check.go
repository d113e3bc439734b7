// Package lint helps an author to find a guideline's mistakes before any estimate rests on them.
// Check runs its examples and looks for dead rules and for patients who are left with no
// treatment; Explain accounts for the decision on one patient.
package lint

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// shareTolerance lets an example write a share such as two thirds to one decimal place.
// The second term keeps rounding error from failing a share that is out by exactly 0.1%.
const shareTolerance = 1e-3 + 1e-12

// Report is what Check found.
type Report struct {
	// Diagnostics holds everything, in order of position: an error for each failed example; a
	// warning for each unused name, each level that reads as missing, each dead rule or `avoid`, and
	// a patient left with no treatment; a note for each rule that is unexercised and each question
	// that was not analysed.
	Diagnostics      dsl.Diagnostics
	Examples, Failed int
	Unexercised      []string // live rules that decide no example
	Dead             []string // rules that are proved never to match
}

// Check reviews a guideline. The only error is that of ctx.
func Check(ctx context.Context, p *program.Program) (*Report, error) {
	r := &Report{Diagnostics: slices.Concat(p.Warnings, missingLevels(p)), Examples: len(p.Examples)}
	exercised := make([]bool, len(p.Rules))
	for e, v := range examples(p) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if v.Status == program.Recommended {
			exercised[v.Rule] = true
		}
		if failure := failure(p, e, v); failure != "" {
			r.Failed++
			r.Diagnostics = append(r.Diagnostics, p.File.Diagnose(e.Syntax.ExpectPos, dsl.Error, failure))
		}
	}

	r.analyse(newAnalysis(ctx, p), exercised)
	slices.SortStableFunc(r.Diagnostics, func(a, b dsl.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Col, b.Col))
	})
	return r, ctx.Err()
}

// examples yields each example with what the guideline says of its patient.
func examples(p *program.Program) iter.Seq2[program.Example, *program.Verdict] {
	return func(yield func(program.Example, *program.Verdict) bool) {
		m := program.NewMachine(p, program.Recorded{})
		for _, e := range p.Examples {
			for i, v := range e.Given {
				m.Set(i, v)
			}
			if !yield(e, m.Decide()) {
				return
			}
			for i := range e.Given {
				m.Set(i, program.Missing())
			}
		}
	}
}

// Passing reports for each example whether it passes.
func Passing(p *program.Program) (passes []bool) {
	for e, v := range examples(p) {
		passes = append(passes, failure(p, e, v) == "")
	}
	return passes
}

// analyse adds the findings that hold for all patients. A rule that an example exercises needs no
// search.
func (r *Report) analyse(a *analysis, exercised []bool) {
	p := a.program
	add := func(pos dsl.Pos, severity dsl.Severity, message string) {
		r.Diagnostics = append(r.Diagnostics, p.File.Diagnose(pos, severity, message))
	}
	for i, rule := range p.Rules {
		if exercised[i] {
			continue
		}
		s, name := rule.Syntax, ruleName(rule.Syntax)
		answer, cause := a.matches(i)
		switch answer {
		case impossible:
			r.Dead = append(r.Dead, s.Name)
			add(s.Pos, dsl.Warning, name+" can never match: "+cause)
		case fallback:
			add(s.Pos, dsl.Warning, name+" can match only where an earlier `usual care` has none of a cohort's treatments left, "+
				"and so never in `ope apply` or `ope sql`: to have it there, write `any of` with the treatments in place of `usual care`")
		case possible:
			r.Unexercised = append(r.Unexercised, s.Name)
			add(s.Pos, dsl.Note, "no example exercises "+name)
		case unanswered:
			r.Unexercised = append(r.Unexercised, s.Name)
			add(s.Pos, dsl.Note, "no example exercises "+name+", and whether it can match was not analysed: "+cause)
		}
	}
	for _, s := range program.Statements[*dsl.Avoid](p.File) {
		if a.never(p.NodeOf[s.When]) {
			add(s.Pos, dsl.Warning, "this `avoid` can never apply: its condition is never true")
		}
	}
	last := p.Rules[len(p.Rules)-1].Syntax.Pos
	switch patient, answer, cause := a.untreatable(); answer {
	case possible:
		add(last, dsl.Warning, "for some patients every treatment is avoided, so they are undetermined. Here is one:\n"+example(p, patient))
	case unanswered:
		add(last, dsl.Note, "whether every treatment can be avoided was not analysed: "+cause)
	}
}

func ruleName(s *dsl.Rule) string {
	switch {
	case s.Labelled:
		return fmt.Sprintf("rule %q", s.Name)
	case s.Otherwise:
		return "`otherwise`"
	}
	return s.Name
}

// failure says how verdict v differs from what e expects, or returns "".
func failure(p *program.Program, e program.Example, v *program.Verdict) string {
	var open program.Recorded
	want, expected := e.Syntax.Status, open.Strike(e.Sets, nil)
	if want == "" {
		want = program.FormatAction(p.Choices(expected))
	}
	var got string
	if v.Status == program.Recommended {
		rule := p.Rules[v.Rule]
		action := open.Strike(rule.Sets, v.Struck)
		if sameAction(action, expected) {
			return ""
		}
		got = ruleName(rule.Syntax) + " gives " + program.FormatAction(p.Choices(action))
	} else {
		if v.Status.String() == e.Syntax.Status {
			return ""
		}
		got = "the patient is " + describeStatus(p, v)
	}
	return fmt.Sprintf("example %q fails: it expects %s, but %s", e.Syntax.Name, want, got)
}

// describeStatus describes a verdict that is no recommendation.
func describeStatus(p *program.Program, v *program.Verdict) string {
	causes := names.Of(p.InputNames(v.Causes), names.Quote)
	switch {
	case v.Status == program.Ineligible:
		return "ineligible"
	case v.Rule == len(p.Rules):
		return "undetermined, because every treatment is avoided"
	case causes == nil:
		return "undetermined, because some arithmetic has no finite result"
	}
	return "undetermined, for want of a usable value of " + strings.Join(causes, ", ")
}

func sameAction(a, b []program.Set) bool {
	shares := map[string]float64{}
	for _, set := range a {
		shares[set.Key()] = set.Share
	}
	return len(a) == len(b) && !slices.ContainsFunc(b, func(set program.Set) bool {
		share, ok := shares[set.Key()]
		return !ok || math.Abs(share-set.Share) > shareTolerance
	})
}

// example writes an undetermined patient as a statement that can be pasted into the guideline.
func example(p *program.Program, patient []program.Value) string {
	var given []string
	for i, v := range patient {
		if v.Known() {
			given = append(given, names.Quote(p.Inputs[i].Name)+" = "+show(p.Inputs[i].Type, v))
		}
	}
	text := "    example \"every treatment is avoided\"\n"
	if given != nil {
		text += "      given " + strings.Join(given, ", ") + "\n"
	}
	return text + "      expect undetermined"
}
