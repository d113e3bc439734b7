package polgen

import (
	"strconv"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// deriver writes `eligible when` statements that select the patients to whom a policy gives a
// recommendation.
type deriver struct {
	w       *writer
	prefix  string
	program *program.Program
	text    func(dsl.Expr) string
	avoids  map[string][]dsl.Expr // by folded treatment
	avoided map[int]string        // the definitions written so far, by treatment
}

func newDeriver(w *writer, name string, p *program.Program, text func(dsl.Expr) string) *deriver {
	d := &deriver{w, prefix(name), p, text, map[string][]dsl.Expr{}, map[int]string{}}
	for _, avoid := range program.Statements[*dsl.Avoid](p.File) {
		for _, t := range avoid.Treatments {
			d.avoids[names.Fold(t.Text)] = append(d.avoids[names.Fold(t.Text)], avoid.When)
		}
	}
	return d
}

// prefix turns a policy's name into a prefix for the names that are copied from it.
func prefix(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return !names.InWord(r, false) })
	return strings.Join(words, "_") + "_"
}

func (w *writer) declare(keyword, name, value string) {
	w.body = append(w.body, keyword+" "+names.Quote(name)+" = "+value)
}

func (d *deriver) eligible() {
	for _, s := range program.Statements[*dsl.Eligible](d.program.File) {
		d.w.eligible(d.text(s.When))
	}
}

// avoid returns, for each treatment, the name of a definition that is true if it is avoided, plus
// suffix.
func (d *deriver) avoid(treatments []int, suffix string) []string {
	var list []string
	for _, t := range treatments {
		if d.avoided[t] == "" {
			name := d.program.Treatments[t].Name
			conditions := names.Of(d.avoids[names.Fold(name)], d.text)
			anyHolds := strings.Join(conditions, ") or (")
			if len(conditions) > 1 {
				anyHolds = "(" + anyHolds + ")"
			}
			d.avoided[t] = d.w.fresh(d.prefix+"avoids_"+name, nil)
			d.w.declare("define", d.avoided[t], anyHolds)
		}
		list = append(list, names.Quote(d.avoided[t])+suffix)
	}
	return list
}

// determined writes a definition for each rule, which is true if that rule or a later one gives a
// recommendation. One definition a rule keeps the nesting flat however many there are.
func (d *deriver) determined() {
	p := d.program
	recorded := p.Recorded(d.w.Binding.Recorded)
	if first := &p.Rules[0]; first.Syntax.When == nil && len(first.Avoidable) == 0 {
		if _, exhaustible := p.Candidates(first, recorded); !exhaustible {
			return
		}
	}
	name := d.w.fresh(d.prefix+"decides", nil)
	defer d.w.eligible(names.Quote(name) + " is known and " + names.Quote(name))
	for i := range p.Rules {
		rule := &p.Rules[i]
		var matches []string
		if when := rule.Syntax.When; when != nil {
			matches = append(matches, "("+d.text(when)+")")
		}
		if all, ok := p.Candidates(rule, recorded); ok {
			matches = append(matches, "not ("+join(d.avoid(all, ""), " and ", "true")+")")
		}
		known := join(d.avoid(rule.Avoidable, " is known"), " and ", "true")
		if matches == nil {
			d.w.declare("define", name, known)
			return
		}
		next, otherwise := "", "false"
		if i+1 < len(p.Rules) {
			next = d.w.fresh(d.prefix+"decides_from_rule_"+strconv.Itoa(i+2), nil)
			otherwise = names.Quote(next)
		}
		d.w.declare("define", name, "if "+strings.Join(matches, " and ")+" then "+known+" else "+otherwise)
		name = next
	}
}

// renamer copies a policy's expressions into a file that other policies share. It declares each
// input, param and definition when it is first used, so that none is left unused.
type renamer struct {
	w       *writer
	prefix  string
	declare map[string]func() string // by folded name; returns the new name
	renamed map[string]string
	texts   map[dsl.Expr]string
}

func newRenamer(w *writer, name string, p *program.Program) *renamer {
	r := &renamer{w, prefix(name), map[string]func() string{}, map[string]string{}, map[dsl.Expr]string{}}
	for _, in := range p.Inputs {
		r.declare[names.Fold(in.Name)] = func() string {
			return w.input(in.Name, program.ColumnOf(in.Name, in.Column, w.Binding.Inputs), in.Type).Name
		}
	}
	for _, s := range p.Params {
		r.copies("param", s.Name.Text, s.Value)
	}
	for _, s := range program.Statements[*dsl.Define](p.File) {
		r.copies("define", s.Name.Text, s.Value)
	}
	return r
}

func (r *renamer) copies(keyword, name string, value dsl.Expr) {
	r.declare[names.Fold(name)] = func() string {
		renamed := r.w.fresh(r.prefix+name, nil)
		r.w.declare(keyword, renamed, r.text(value))
		return renamed
	}
}

// text renames the names in e, in place and once, and returns its text.
func (r *renamer) text(e dsl.Expr) string {
	if r.texts[e] == "" {
		dsl.Walk(e, func(e dsl.Expr) {
			if n, ok := e.(*dsl.Name); ok {
				key := names.Fold(n.Text)
				if r.renamed[key] == "" {
					r.renamed[key] = r.declare[key]()
				}
				n.Text = r.renamed[key]
			}
		})
		r.texts[e] = dsl.FormatExpr(e)
	}
	return r.texts[e]
}
