package lint

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/safe"
)

// Patient holds a value for each input of a guideline.
type Patient struct {
	values []program.Value
	texts  []string // as recorded, since values holds text folded
}

func newPatient(p *program.Program) Patient {
	return Patient{slices.Repeat([]program.Value{program.Missing()}, len(p.Inputs)), make([]string, len(p.Inputs))}
}

// Given returns the patient that NAME=VALUE strings describe. An input that is not given, or is
// given no value, is missing.
func Given(p *program.Program, assignments []string) (Patient, error) {
	known := names.Of(p.Inputs, func(in program.Input) string { return in.Name })
	patient, given := newPatient(p), map[int]bool{}
	var errs []error
	for _, assignment := range assignments {
		problem := ""
		switch name, text, i := split(assignment, known); {
		case !strings.Contains(assignment, "="):
			problem = "write a value as NAME=VALUE"
		case i < 0:
			problem = program.Unknown("input", name, known)
		case given[i]:
			problem = "the input " + names.Quote(known[i]) + " is given twice"
		default:
			v, ok := p.Inputs[i].Parse(text)
			patient.values[i], patient.texts[i], given[i] = v, text, true
			if !ok {
				problem = p.Inputs[i].WhyInvalid(text)
			}
		}
		if problem != "" {
			errs = append(errs, errors.New(safe.Line(assignment+": "+problem)))
		}
	}
	return patient, errors.Join(errs...)
}

// split cuts NAME=VALUE at the first = that ends an input's name, and returns which input, or -1.
func split(assignment string, known []string) (name, text string, input int) {
	for at, r := range assignment {
		if r != '=' {
			continue
		}
		key := names.Fold(assignment[:at])
		if i := slices.IndexFunc(known, func(name string) bool {
			return key == names.Fold(name) || key == "`"+names.Fold(name)+"`"
		}); i >= 0 {
			return known[i], program.Unquote(strings.TrimSpace(assignment[at+1:])), i
		}
	}
	name, text, _ = strings.Cut(assignment, "=")
	return name, text, -1
}

// Row returns the patient in a row of t, counted from 0. The study's inputs map names to columns.
func Row(ctx context.Context, p *program.Program, t *cohort.Table, row int, inputs map[string]string) (Patient, error) {
	if row < 0 || row >= t.Len() {
		return Patient{}, fmt.Errorf("%s has no row %d", safe.Line(t.Name()), row+1)
	}
	t = t.Subset([]int{row})
	readers, err := p.Bind(ctx, t, inputs)
	if err != nil {
		return Patient{}, err
	}
	patient := newPatient(p)
	for i, in := range p.Inputs {
		patient.values[i], patient.texts[i] = readers[i](0), t.Column(program.ColumnOf(in.Name, in.Column, inputs)).Text(0)
	}
	return patient, nil
}

// show returns a value as the language writes it, or "unknown".
func show(t dsl.Type, v program.Value) string {
	switch {
	case !v.Known():
		return "unknown"
	case t == dsl.Flag:
		return strconv.FormatBool(v.Number == 1)
	case t == dsl.Number:
		return literal.Format(v.Decimal())
	case t == dsl.Date:
		return showDate(v.Decimal())
	}
	return strconv.Quote(v.Text)
}

// showDate writes what is no day of the calendar, such as a date plus half a day, as a sum.
func showDate(days float64) string {
	day := max(literal.FirstDay, min(math.Floor(days), literal.LastDay))
	if day == days {
		return literal.FormatDate(day)
	}
	return literal.FormatDate(day) + " + " + strconv.FormatFloat(days-day, 'g', 6, 64)
}
