package polgen

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/policy"
)

const regionFile = "saved region"

// Narrow returns the text of p with `eligible when` statements added, so that it recommends only
// within r. Params have their values in force, and examples are left out.
//
// The text reads the same columns under r.Binding as p does. The inputs that it adds need no
// binding, and are plain numbers and text, so that a patient out of range is ineligible.
func Narrow(p *policy.Policy, r Region) (string, error) {
	compiled, err := recompile(p)
	if err != nil {
		return "", err
	}
	text, err := dsl.Format(compiled.File)
	if err != nil {
		return "", err
	}
	formatted, err := dsl.Parse(regionFile, []byte(text))
	if err != nil {
		return "", fmt.Errorf("cannot save the region: %w", err)
	}
	w := newRegionWriter(r)
	w.adopt(compiled)
	// The saved file is applied without the cohort's treatments, so `avoid` never empties its `usual
	// care`. If that could happen in this cohort, the file must exclude those patients explicitly.
	recorded := compiled.Recorded(r.Binding.Recorded)
	if slices.ContainsFunc(compiled.Rules, func(rule program.Rule) bool {
		_, closed := compiled.Candidates(&rule, recorded)
		_, open := compiled.Candidates(&rule, program.Recorded{})
		return closed != open
	}) {
		w.comment("Some treatment that the cohort recorded must be left.")
		newDeriver(w, p.Name(), compiled, dsl.FormatExpr).determined()
	}
	if err := w.region(); err != nil {
		return "", err
	}
	return finish(splice(formatted, w.text()))
}

// RegionText returns a guideline that gives usual care to the patients who are within r, and
// eligible and determined under every one of the policies. It recommends for nobody else.
func RegionText(r Region, policies ...*policy.Policy) (string, error) {
	w := newRegionWriter(r)
	for _, p := range policies {
		compiled, err := recompile(p)
		if err != nil {
			return "", err
		}
		w.comment("Eligible and determined under " + p.Name() + ".")
		d := newDeriver(w, p.Name(), compiled, newRenamer(w, p.Name(), compiled).text)
		d.eligible()
		d.determined()
	}
	if err := w.region(); err != nil {
		return "", err
	}
	title := ""
	if r.Title != "" {
		title = "guideline " + strconv.Quote(r.Title)
	}
	return finish(title + w.text() + "otherwise give usual care\n")
}

// recompile returns a copy of p's program, whose names may then be changed.
func recompile(p *policy.Policy) (*program.Program, error) {
	params := map[string]string{}
	for _, param := range p.Params() {
		params[param.Name] = param.Value
	}
	return program.Compile(regionFile, []byte(p.Text()), params)
}

// splice returns the text of a formatted file with its examples removed, and with more inserted before
// its first rule. The comments directly above a statement count as part of it.
func splice(f *dsl.File, more string) string {
	lines := strings.Split(f.Text(), "\n")
	isComment := func(line string) bool { return strings.HasPrefix(line, "#") }
	top := func(s dsl.Statement) int {
		i := s.Start().Line - 1
		for i > 0 && isComment(lines[i-1]) {
			i--
		}
		return i
	}
	firstRule := -1
	for _, s := range f.Statements {
		switch s.(type) {
		case *dsl.Rule:
			if firstRule < 0 {
				firstRule = top(s)
			}
		case *dsl.Example:
			end := s.Start().Line
			for strings.HasPrefix(lines[end], " ") {
				end++
			}
			clear(lines[top(s):end])
		}
	}
	lines[firstRule] = more + lines[firstRule]
	return strings.Join(lines, "\n")
}

// finish formats text, and makes sure that what is saved can be loaded.
func finish(text string) (string, error) {
	f, _ := dsl.Parse(regionFile, []byte(text)) // Format repeats its errors
	text, err := dsl.Format(f)
	if err == nil {
		_, err = program.Compile(regionFile, []byte(text), nil)
	}
	if err != nil {
		return "", fmt.Errorf("cannot save the region: %w", err)
	}
	return text, nil
}
