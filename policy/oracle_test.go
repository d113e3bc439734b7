package policy_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/policy"
)

// oracle interprets the syntax tree directly, as docs/language.md describes it. It shares no code
// with the evaluator. A value is a bool, a float64, a string, or nil for unknown.
type oracle struct {
	file  *dsl.File
	table *cohort.Table
	row   int
}

func fold(s string) string { return strings.ToLower(strings.TrimSpace(s)) }

func (o oracle) name(name string) any {
	for _, s := range o.file.Statements {
		switch s := s.(type) {
		case *dsl.Param:
			if s.Name.Text == name {
				return o.eval(s.Value)
			}
		case *dsl.Define:
			if s.Name.Text == name {
				return o.eval(s.Value)
			}
		}
	}
	switch c := o.table.Column(name); {
	case c.Missing(o.row):
		return nil
	case c.Kind() == cohort.Category:
		return fold(c.Text(o.row))
	case c.Kind() == cohort.Flag:
		return c.Float(o.row) == 1
	default:
		return c.Float(o.row)
	}
}

func not(x any) any { return operate("=", x, false) }

// toward returns b if a is b to 15 digits, and otherwise a. That stands in for arithmetic on paper, on the
// small numbers of random guidelines. TestDecimalsCompareAsOnPaper has the hard cases.
func toward(a, b float64) float64 {
	if math.Abs(a-b) < 1e-15*math.Abs(b) {
		return b
	}
	return a
}

func operate(op string, x, y any) any {
	if a, ok := x.(float64); ok && y != nil && strings.ContainsAny(op, "<=>") {
		x = toward(a, y.(float64))
	}
	switch {
	case op == "and" && (x == false || y == false):
		return false
	case op == "or" && (x == true || y == true):
		return true
	case x == nil || y == nil:
		return nil
	case op == "and" || op == "or":
		return x
	case op == "=" || op == "!=":
		return (x == y) == (op == "=")
	case op == "starts with":
		return strings.HasPrefix(x.(string), y.(string))
	}
	a, b := x.(float64), y.(float64)
	if result, ok := map[string]bool{"<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b}[op]; ok {
		return result
	}
	v := map[string]float64{
		"+": a + b, "-": a - b, "*": a * b, "/": a / b, "^": math.Pow(a, toward(b, math.Round(b))), "min": min(a, b), "max": max(a, b),
		"abs": math.Abs(a), "floor": math.Floor(toward(a, math.Round(a))), "sqrt": math.Sqrt(a), "log": math.Log(a),
	}[op]
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return v
}

func (o oracle) eval(e dsl.Expr) any {
	var v any = true
	switch e := e.(type) {
	case *dsl.Name:
		v = o.name(e.Text)
	case *dsl.Literal:
		v = map[dsl.Type]any{dsl.Flag: e.Number == 1, dsl.Number: e.Number, dsl.Text: fold(e.Text)}[e.Type]
	case *dsl.Paren:
		v = o.eval(e.X)
	case *dsl.Unary:
		if e.Op == "not" {
			return not(o.eval(e.X))
		}
		v = operate("*", -1.0, o.eval(e.X))
	case *dsl.Chain:
		v = o.eval(e.X)
		for _, link := range e.Links {
			v = operate(link.Op, v, o.eval(link.Y))
		}
	case *dsl.In:
		v = false
		for _, member := range e.List {
			v = operate("or", v, operate("=", o.eval(e.X), o.eval(member)))
		}
		v = operate("!=", v, e.Not)
	case *dsl.Is:
		v = (o.eval(e.X) != nil) == e.Known
	case *dsl.If:
		v = map[any]any{true: o.eval(e.Then), false: o.eval(e.Else)}[o.eval(e.Cond)]
	case *dsl.Call:
		v = o.eval(e.Args[0])
		for _, arg := range e.Args {
			v = operate(e.Func, v, o.eval(arg))
		}
	}
	return v
}

// members lists the treatments of a set. Usual care draws on all.
func members(listed []string, except bool, all []string) []string {
	if except {
		return slices.DeleteFunc(slices.Clone(all), func(t string) bool { return slices.Contains(listed, t) })
	}
	return slices.Sorted(slices.Values(listed))
}

func describe(rule string, shares map[string]float64, total float64) string {
	for _, set := range slices.Sorted(maps.Keys(shares)) {
		rule += fmt.Sprintf(" %.9f %s", shares[set]/total, set)
	}
	return rule
}

// decide returns the status, or the rule and the share of each set. An `avoid` on any declared
// treatment bears on usual care.
func (o oracle) decide(declared, recorded []string) string {
	var eligible any = true
	avoided := map[string]any{}
	for _, t := range slices.Concat(declared, recorded) {
		avoided[t] = false
	}
	for _, s := range o.file.Statements {
		switch s := s.(type) {
		case *dsl.Eligible:
			eligible = operate("and", eligible, o.eval(s.When))
		case *dsl.Avoid:
			for _, t := range s.Treatments {
				avoided[t.Text] = operate("or", avoided[t.Text], o.eval(s.When))
			}
		}
	}
	if status, ok := map[any]string{nil: "undetermined", false: "ineligible"}[eligible]; ok {
		return status
	}
	for _, s := range o.file.Statements {
		rule, ok := s.(*dsl.Rule)
		if !ok || o.eval(rule.When) == any(false) {
			continue
		}
		shares, total, open := map[string]float64{}, 0.0, o.eval(rule.When) == nil
		for _, c := range rule.Action {
			share, listed := 1.0, []string{}
			if c.Share != nil {
				share = c.Share.Number
			}
			for _, t := range c.Treatments {
				listed = append(listed, t.Text)
			}
			for _, t := range members(listed, c.UsualCare, declared) {
				open = open || share > 0 && avoided[t] == nil
			}
			left := slices.DeleteFunc(members(listed, c.UsualCare, recorded), func(t string) bool { return avoided[t] == any(true) })
			if len(left) > 0 && share > 0 {
				shares[fmt.Sprint(left)] += share
				total += share
			}
		}
		if total > 0 && open {
			break
		} else if total > 0 {
			return describe(rule.Name, shares, total)
		}
	}
	return "undetermined"
}

func TestApplyAgreesWithANaiveInterpreter(t *testing.T) {
	statuses := map[policy.Status]int{}
	for seed := range uint64(300) {
		text, table := poltest.Guideline(seed, poltest.Options{}), poltest.Patients(t, seed, 60)
		p := poltest.Compile(t, text)
		var declared []string
		for _, treatment := range p.Treatments() {
			declared = append(declared, treatment.Name)
		}
		recorded := [][]string{{"A", "B"}, {"A", "B", "any", "other"}, {"B"}}[seed%3]
		f, _ := dsl.Parse("g.pol", []byte(text))
		for row, d := range poltest.Apply(t, p, table, policy.Binding{Recorded: recorded}) {
			statuses[d.Status]++
			got, shares := d.Status.String(), map[string]float64{}
			for _, c := range d.Action {
				shares[fmt.Sprint(members(c.Treatments, c.Except, recorded))] += c.Share
				got = describe(d.Rule, shares, 1)
			}
			if want := (oracle{f, table, row}).decide(declared, recorded); got != want {
				t.Fatalf("seed %d, row %d: got %s, want %s\n%s", seed, row, got, want, text)
			}
		}
	}
	if min(statuses[policy.Recommended], statuses[policy.Ineligible], statuses[policy.Undetermined]) < 1000 {
		t.Errorf("the random cases are too one-sided: %v", statuses)
	}
}
