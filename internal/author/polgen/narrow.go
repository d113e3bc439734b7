package polgen

import (
	"slices"
	"strconv"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/policy"
)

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
	file, err := layOut(compiled.File)
	if err != nil {
		return "", err
	}
	for _, example := range program.Statements[*dsl.Example](file.File) {
		above, own := file.span(example)
		clear(above)
		clear(own)
	}
	w := newWriter(r)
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
	return finish(file.before(w.text()))
}

// RegionText returns a guideline that gives usual care to the patients who are within r, and
// eligible and determined under every one of the policies. It recommends for nobody else.
func RegionText(r Region, policies ...*policy.Policy) (string, error) {
	w := newWriter(r)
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
