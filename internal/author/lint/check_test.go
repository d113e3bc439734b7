package lint

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/program"
)

func compile(t *testing.T, text string) *program.Program {
	t.Helper()
	p, err := program.Compile("g.pol", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func check(t *testing.T, text string) *Report {
	t.Helper()
	r, err := Check(t.Context(), compile(t, text))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestFindings(t *testing.T) {
	poltest.Annotated(t, "testdata/*.pol", func(t *testing.T, text string) dsl.Diagnostics {
		return slices.DeleteFunc(check(t, text).Diagnostics, func(d dsl.Diagnostic) bool {
			return !strings.Contains(text, "\nexample") && d.Severity == dsl.Note && !strings.Contains(d.Message, "not analysed")
		})
	})
}

// offered returns the example that a report offers, or "".
func offered(r *Report) string {
	for _, d := range r.Diagnostics {
		if _, example, ok := strings.Cut(d.Message, "Here is one:"); ok {
			return example
		}
	}
	return ""
}

func TestAnalysisAgreesWithRandomPatients(t *testing.T) {
	dead, untreatable := 0, 0
	for seed := range uint64(300) {
		simple := seed%2 == 0
		text := poltest.Guideline(seed, poltest.Options{Simple: simple})
		p, table, report := compile(t, text), poltest.Patients(t, seed, 1500), check(t, text)
		dead += len(report.Dead)
		all := report.Diagnostics.Error()
		if simple && strings.Contains(all, "not analysed") {
			t.Fatalf("seed %d: not exact for flags, levels and thresholds:\n%s\n%s", seed, all, text)
		}
		readers, err := p.Bind(t.Context(), table, nil)
		if err != nil {
			t.Fatal(err)
		}
		m, inCohort := program.NewMachine(p, program.Recorded{}), program.NewMachine(p, p.Recorded([]string{"A", "B"}))
		firesDead := func(v *program.Verdict) bool {
			return v.Status == program.Recommended && slices.Contains(report.Dead, p.Rules[v.Rule].Syntax.Name)
		}
		for row := range table.Len() {
			for i, read := range readers {
				m.Set(i, read(row))
				inCohort.Set(i, read(row))
			}
			switch v := m.Decide(); {
			case firesDead(v) || firesDead(inCohort.Decide()):
				t.Fatalf("seed %d: row %d fires a rule called dead:\n%s\n%s", seed, row, all, text)
			case v.Rule == len(p.Rules) && !strings.Contains(all, "every treatment"):
				t.Fatalf("seed %d: row %d has no treatment, without a warning:\n%s", seed, row, text)
			}
		}
		if example := offered(report); example != "" {
			untreatable++
			p = compile(t, text+example)
			m = program.NewMachine(p, program.Recorded{})
			for i, v := range p.Examples[0].Given {
				m.Set(i, v)
			}
			if m.Decide().Rule != len(p.Rules) {
				t.Fatalf("seed %d: the patient offered has a treatment:\n%s", seed, text+example)
			}
		}
	}
	if dead < 100 || untreatable < 30 {
		t.Errorf("too few findings to judge by: %d dead rules, %d untreatable patients", dead, untreatable)
	}
}

// Every proof rests on this: whatever inputs are confined to cells, a span holds the true value.
func TestSpansHoldTheTrueValues(t *testing.T) {
	for seed := range uint64(300) {
		p, table := compile(t, poltest.Guideline(seed, poltest.Options{})), poltest.Patients(t, seed, 128)
		readers, err := p.Bind(t.Context(), table, nil)
		if err != nil {
			t.Fatal(err)
		}
		s := newSolver(t.Context(), p)
		for row := range table.Len() {
			for i, read := range readers {
				s.machine.Set(i, read(row))
				s.choose(i, -1)
				if row>>i&1 == 1 {
					s.choose(i, cellOf(s.cells[i], read(row)))
				}
			}
			for _, n := range p.Nodes {
				if v := s.machine.Value(n); !holds(s.span(n), v) {
					t.Fatalf("seed %d, row %d, op %d: %+v lacks %+v", seed, row, n.Op, s.span(n), v)
				}
			}
		}
	}
}

func holds(s span, v program.Value) bool {
	if math.IsNaN(v.Number) {
		return s.unknown
	}
	return s.canBe(v.Number) && (s.low < s.high || s.text == v.Text)
}

// cellOf finds a text's own cell, or else that of its longest prefix: those come later.
func cellOf(cells []cell, v program.Value) int {
	for i, c := range slices.Backward(cells) {
		if holds(c.span, v) && (c.single() || strings.HasPrefix(v.Text, strings.TrimSuffix(c.text, "x"))) {
			return i
		}
	}
	return -1
}

func TestUnrelatedRulesDoNotHideADeadOne(t *testing.T) {
	text := "treatments A input age: number eligible when age >= 18 and (age < 60 or age > 70)\ninput z: flag\n"
	for i := range 60 {
		text += fmt.Sprintf("input a%[1]d, b%[1]d: flag when a%[1]d and b%[1]d give A\n", i)
	}
	text += `input p, q: flag eligible when (p or q) and (p or not q) and (not p or q) and (not p or not q or not z)
		rule "dead": when z give A otherwise give A`
	if r := check(t, text); !slices.Equal(r.Dead, []string{"dead"}) || strings.Contains(r.Diagnostics.Error(), "not analysed") {
		t.Error(r.Diagnostics)
	}
}

func TestAHardQuestionStopsAtTheWorkLimit(t *testing.T) {
	// Thirteen pigeons cannot have a hole each among twelve, but only trying every way shows it.
	var conditions []string
	text := "treatments A\n"
	for i := range 13 {
		text += fmt.Sprintf("input p%d: number\n", i)
		conditions = append(conditions, fmt.Sprintf("p%d in (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)", i))
		for j := range i {
			conditions = append(conditions, fmt.Sprintf("p%d != p%d", i, j))
		}
	}
	r := check(t, text+"when "+strings.Join(conditions, " and ")+" give A otherwise give A")
	if len(r.Dead) > 0 || !strings.Contains(r.Diagnostics.Error(), "not analysed: "+tooMuchWork) {
		t.Error(r.Diagnostics)
	}
}

func TestCheckStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Check(ctx, compile(t, "otherwise give usual care")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
