package program

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/yamlkey"
)

// Reader returns an input's value in a row of a cohort.
type Reader func(row int) Value

// Bind returns a reader for each input. The error lists every input whose column is absent,
// ambiguous, or holds a value outside the input's type.
func (p *Program) Bind(ctx context.Context, t *cohort.Table, inputs map[string]string) ([]Reader, error) {
	readers := make([]Reader, len(p.Inputs))
	doubt := slices.IndexFunc(p.Warnings, func(d dsl.Diagnostic) bool { return strings.HasSuffix(d.Message, literal.MayBeDate) })
	var errs []error
	for i := range p.Inputs {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		in := &p.Inputs[i]
		name := ColumnOf(in.Name, in.Column, inputs)
		var err error
		switch c := t.Column(name); {
		case c == nil:
			err = p.absent(in, name, t)
		case c.Err() != nil:
			err = c.Err()
		case (in.Type == dsl.Number || in.Type == dsl.Date) && HoldsTimes(c):
			err = errors.New(safe.Line(fmt.Sprintf("%s: column %q holds times such as 1:30, and the input %s takes a %s. Write them as minutes or hours, and read them as a number",
				t.Name(), c.Name(), names.Quote(in.Name), in.Type)))
		case in.Type == dsl.Number && c.Kind() == cohort.Date && doubt >= 0:
			found := p.Warnings[doubt]
			err = dsl.Diagnostics{p.File.Diagnose(found.Pos, dsl.Error,
				fmt.Sprintf("%s, and since column %q holds dates, declare `input %s: date`", found.Message, c.Name(), names.Quote(in.Name)))}
		default:
			readers[i], err = bind(in, c, t)
		}
		errs = append(errs, err)
	}
	return readers, errors.Join(errs...)
}

// HoldsTimes reports whether c holds times of day with no date, which cohort places on 1970-01-01.
func HoldsTimes(c *cohort.Column) bool {
	return c.Kind() == cohort.Date && slices.ContainsFunc(c.Floats(), func(v float64) bool { return v > 0 }) &&
		!slices.ContainsFunc(c.Floats(), func(v float64) bool { return math.Abs(v) > 1 })
}

func (p *Program) absent(in *Input, name string, t *cohort.Table) error {
	cure, column := "Name", "COLUMN"
	if near := names.Nearest(name, names.Of(t.Columns(), (*cohort.Column).Name)); near != "" {
		cure, column = fmt.Sprintf("Did you mean %q? If so, name", near), fmt.Sprintf("%q", near)
	}
	return errors.New(safe.Line(fmt.Sprintf("%s has no column %q for the input %s of %s. %s its column in the study file: inputs: {%q: %s}",
		t.Name(), name, names.Quote(in.Name), p.File.Name, cure, in.Name, column)))
}

func bind(in *Input, c *cohort.Column, t *cohort.Table) (Reader, error) {
	read, admits := reader(in, c)
	if in.Type == dsl.Text && in.Levels == nil {
		return read, nil
	}
	first, count := -1, 0
	for i := c.Len() - 1; i >= 0; i-- {
		if !c.Missing(i) && !admits(i) {
			first, count = i, count+1
		}
	}
	if count == 0 {
		return read, nil
	}
	more := ""
	if count > 1 {
		more = fmt.Sprintf(" (%d rows in all)", count)
	}
	return nil, errors.New(safe.Line(fmt.Sprintf("%s: column %q: %s%s. %s", t.Place(first), c.Name(), in.WhyInvalid(c.Text(first)), more, cure(in, c, admits))))
}

// cure says how to mend the values of c that are outside the input's type.
func cure(in *Input, c *cohort.Column, admits func(row int) bool) string {
	const enough = 1000 // more than a message lists
	var invalid []string
	seen, whole := map[string]bool{}, true
	for i := 0; i < c.Len() && len(invalid) < enough; i++ {
		if !c.Missing(i) && !admits(i) && !seen[c.Text(i)] {
			seen[c.Text(i)], invalid = true, append(invalid, c.Text(i))
		}
	}
	for _, level := range c.Levels() {
		x, _ := literal.Number(level)
		whole = whole && x == math.Trunc(x)
	}
	if in.Type == dsl.Number && (slices.ContainsFunc(invalid, literal.IsLimit) || slices.ContainsFunc(invalid, literal.HasUnit)) {
		return literal.Cure(c.Name(), invalid, '.', whole)
	}
	if in.Type == dsl.Flag {
		// Where one of the two is valid, the other may be a code for "unknown", as 9 beside 1 is.
		if yes, no, ok := twoValues(c); ok && (len(invalid) == 2 || no == "2" || slices.Contains([]string{"si", "sí", "sì"}, strings.ToLower(yes))) {
			recode := yamlkey.Map(yamlkey.Entry{Name: yes, Value: "1"}, yamlkey.Entry{Name: no, Value: "0"})
			return fmt.Sprintf("If %.80q means yes and %.80q no, add `%s` to the study file; if it is the other way, swap the 1 and the 0",
				yes, no, yamlkey.Line("recode", recode, c.Name()))
		}
	}
	return "Correct the data, replace the value with `recode` in the study file, or change the input's type; or, if the value means \"not recorded\", add " +
		literal.MissingLine(c.Name(), invalid[0]) + " to the study file"
}

// twoValues returns the values of a column that has just two, with the likelier yes first: 1 before 2,
// and any word before one that starts with n, as "no" does in most languages of Europe.
func twoValues(c *cohort.Column) (yes, no string, ok bool) {
	var values []string
	for i := 0; i < c.Len() && len(values) <= 2; i++ {
		if !c.Missing(i) && !slices.Contains(values, c.Text(i)) {
			values = append(values, c.Text(i))
		}
	}
	if len(values) != 2 {
		return "", "", false
	}
	slices.Sort(values)
	if first := strings.ToLower(values[0]); first == "0" || strings.HasPrefix(first, "n") || strings.HasPrefix(first, "abs") {
		slices.Reverse(values)
	}
	return values[0], values[1], true
}

// reader returns the input's Reader, and a test of whether a non-missing row is within its type.
func reader(in *Input, c *cohort.Column) (Reader, func(row int) bool) {
	switch {
	case c.Kind() == cohort.Category:
		// Each level is read once. Entry 0 is for a missing row.
		values, fits := make([]Value, len(c.Levels())+1), make([]bool, len(c.Levels())+1)
		values[0] = Missing()
		taken := map[string]bool{}
		for i, level := range c.Levels() {
			values[i+1], fits[i+1] = in.Parse(level)
			if in.Levels != nil {
				// Refuse a column that holds both 4 and 4.0: a saved region could not tell them apart.
				fits[i+1], taken[values[i+1].Text] = fits[i+1] && !taken[values[i+1].Text], true
			}
		}
		return func(i int) Value { return values[c.Code(i)+1] }, func(i int) bool { return fits[c.Code(i)+1] }
	case in.Type == dsl.Date && c.Kind() == cohort.Date:
		read := func(i int) Value { return Value{Number: math.Floor(c.Float(i))} }
		return read, func(i int) bool { return in.Admits(read(i)) }
	case in.Type == dsl.Date:
		// A number is no count of days, whose origin would be a guess. It may be a date such as 20240131.
		read := func(i int) Value {
			if v, ok := in.Parse(c.Text(i)); ok {
				return v
			}
			return Missing()
		}
		return read, func(i int) bool { return read(i).Known() }
	case in.Type == dsl.Text:
		read := func(i int) Value {
			v, _ := in.Parse(c.Text(i))
			return v
		}
		return read, func(i int) bool { return in.Admits(read(i)) }
	}
	read := func(i int) Value { return Value{Number: c.Float(i)} }
	return read, func(i int) bool { return in.Admits(read(i)) }
}
