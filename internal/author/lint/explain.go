package lint

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/safe"
)

// Explanation accounts for the decision on one patient. Its lists are never nil.
type Explanation struct {
	Status         string   `json:"status"`
	Rule           string   `json:"rule"`           // "" unless recommended
	Recommendation string   `json:"recommendation"` // likewise
	Missing        []string `json:"missing"`        // the inputs responsible, if undetermined
	Summary        string   `json:"summary"`        // all of the above, in a sentence
	Steps          []Step   `json:"steps"`
	Values         []Used   `json:"values"`
}

// Step is a statement that bore on the decision.
type Step struct {
	Line      int      `json:"line"`
	Statement string   `json:"statement"` // such as `eligible`, `rule 2` or `avoid NIT`
	Result    string   `json:"result"`    // such as "does not match"
	Because   []string `json:"because"`   // the parts of its condition that settled it
}

// Used is a name that those statements read.
type Used struct {
	Name  string `json:"name"`
	Kind  string `json:"kind"`  // input, param or definition
	Value string `json:"value"` // as the language writes it, "missing" or "unknown"
}

// String returns the explanation for a terminal.
func (e *Explanation) String() string {
	lines := []string{e.Summary, "", "Steps"}
	for _, s := range e.Steps {
		lines = append(lines, fmt.Sprintf("  line %d, %s: %s", s.Line, s.Statement, s.Result))
		for _, because := range s.Because {
			lines = append(lines, "      "+because)
		}
	}
	if len(e.Values) > 0 {
		lines = append(lines, "", "Values used")
	}
	for _, v := range e.Values {
		line := "  " + names.Quote(v.Name) + " = " + v.Value
		if v.Kind != "input" {
			line += "  (" + v.Kind + ")"
		}
		lines = append(lines, line)
	}
	return safe.Text(strings.Join(lines, "\n")) + "\n"
}

type explainer struct {
	Explanation
	program *program.Program
	machine *program.Machine
	patient Patient
	unread  map[string]dsl.Statement // by folded name: declarations whose value is not yet listed
	listed  map[*dsl.Avoid]bool
}

// Explain decides on a patient. Recorded lists the cohort's treatments, or is nil.
func Explain(p *program.Program, patient Patient, recorded []string) *Explanation {
	usual := p.Recorded(recorded)
	x := explainer{
		Explanation{Missing: []string{}, Steps: []Step{}, Values: []Used{}},
		p, program.NewMachine(p, usual), patient, p.Declarations(), map[*dsl.Avoid]bool{},
	}
	for i, v := range patient.values {
		x.machine.Set(i, v)
	}
	v := x.machine.Decide()
	x.Status, x.Summary = v.Status.String(), "The patient is "+describeStatus(p, v)+"."
	x.Missing = append(x.Missing, p.InputNames(v.Causes)...)
	if v.Status == program.Recommended {
		rule := p.Rules[v.Rule]
		x.Rule, x.Recommendation = rule.Syntax.Name, program.FormatAction(p.Choices(usual.Strike(rule.Sets, v.Struck)))
		x.Summary = "Give " + x.Recommendation + ", by " + ruleName(rule.Syntax) + "."
	}
	x.eligibility()
	for i := range min(v.Rule+1, len(p.Rules)) {
		x.rule(i, v)
	}
	return &x.Explanation
}

// truth returns "true", "false" or "unknown".
func (x *explainer) truth(e dsl.Expr) string {
	return show(dsl.Flag, x.machine.Value(x.program.NodeOf[e]))
}

func (x *explainer) step(pos dsl.Pos, statement, result string, when dsl.Expr) {
	s := Step{pos.Line, statement, result, []string{}}
	if when != nil {
		s.Because = x.because(when)
		x.read(when)
	}
	x.Steps = append(x.Steps, s)
}

func (x *explainer) eligibility() {
	results := map[string]string{"true": "met", "false": "not met", "unknown": "undecided"}
	for _, s := range program.Statements[*dsl.Eligible](x.program.File) {
		x.step(s.Pos, "eligible", results[x.truth(s.When)], s.When)
	}
}

func (x *explainer) rule(i int, v *program.Verdict) {
	rule := &x.program.Rules[i]
	s, when := rule.Syntax, x.truth(rule.Syntax.When)
	result := "matches"
	switch {
	case when == "false":
		x.step(s.Pos, ruleName(s), "does not match", s.When)
		return
	case i < v.Rule:
		result = "passed over, because all its treatments are avoided"
	case when == "unknown":
		x.step(s.Pos, ruleName(s), "undecided", s.When)
		return
	case v.Status == program.Undetermined:
		result = "applies, but an `avoid` on its treatments is undecided"
	}
	x.step(s.Pos, ruleName(s), result, s.When)
	x.avoids(rule)
}

// avoids lists, once each, the `avoid` statements that bear on a rule's treatments.
func (x *explainer) avoids(rule *program.Rule) {
	avoided := map[string]program.Value{}
	for _, t := range rule.Avoidable {
		avoided[names.Fold(x.program.Treatments[t].Name)] = x.machine.Value(x.program.Treatments[t].Avoided)
	}
	results := map[string]string{"true": "strikes", "false": "does not apply", "unknown": "undecided"}
	for _, s := range program.Statements[*dsl.Avoid](x.program.File) {
		if x.listed[s] {
			continue
		}
		truth := x.truth(s.When)
		var all []string
		for _, t := range s.Treatments {
			all = append(all, names.Quote(t.Text))
			// Skip a statement that does not apply if another has already removed the treatment.
			if v, ok := avoided[names.Fold(t.Text)]; ok && (v.Number != 1 || truth == "true") {
				x.listed[s] = true
			}
		}
		if x.listed[s] {
			x.step(s.Pos, "avoid "+strings.Join(all, ", "), results[truth], s.When)
		}
	}
}

// because returns the smallest parts of a condition that give it its value.
func (x *explainer) because(e dsl.Expr) []string {
	switch e := e.(type) {
	case *dsl.Paren:
		return x.because(e.X)
	case *dsl.Unary:
		return x.because(e.X)
	case *dsl.Name:
		return []string{dsl.FormatExpr(e) + " is " + x.truth(e)}
	case *dsl.Chain:
		if op := e.Links[0].Op; op == "and" || op == "or" {
			var parts []string
			for _, link := range slices.Concat([]dsl.Link{{Y: e.X}}, e.Links) {
				if x.truth(link.Y) == x.truth(e) {
					parts = append(parts, x.because(link.Y)...)
				}
			}
			return parts
		}
	}
	return []string{"(" + dsl.FormatExpr(e) + ") is " + x.truth(e)}
}

// read lists the value of each name in e, and in the definitions that it uses.
func (x *explainer) read(e dsl.Expr) {
	dsl.Walk(e, func(e dsl.Expr) {
		name, ok := e.(*dsl.Name)
		if !ok {
			return
		}
		n, declaration := x.program.NodeOf[e], x.unread[names.Fold(name.Text)]
		delete(x.unread, names.Fold(name.Text))
		v := x.machine.Value(n)
		switch s := declaration.(type) {
		case *dsl.Input:
			text := show(n.Type, v)
			if !v.Known() {
				text = "missing"
			} else if n.Type == dsl.Text {
				text = strconv.Quote(x.patient.texts[n.Index])
			}
			x.Values = append(x.Values, Used{n.Name, "input", text})
		case *dsl.Param:
			x.Values = append(x.Values, Used{s.Name.Text, "param", dsl.FormatExpr(s.Value)})
		case *dsl.Define:
			x.read(s.Value)
			x.Values = append(x.Values, Used{s.Name.Text, "definition", show(n.Type, v)})
		}
	})
}
