package polgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/author/lint"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/policy"
)

// An Amendment is rules to place before a guideline's own.
type Amendment struct {
	Comment string // written at the top; it may have several lines
	Rules   []Rule
	// Otherwise is the treatment of the last rule, if there is no guideline.
	Otherwise string
	Inputs    map[string]string // as given to Apply
}

// A Rule gives a treatment, or usual care if that is "", to those who meet all of its tests.
type Rule struct {
	Label     string
	Tests     []wording.Test
	Treatment string
}

// Amended is the text of an amended guideline.
type Amended struct {
	Text string
	// Overturned names the examples that the new rules make fail. They are turned into comments.
	Overturned []string
}

// Amend returns p, which may be nil, with the rules added. All else in it stays, with the params' values
// in force. A new rule is passed over, and leaves nobody undetermined, if a value that it tests is blank or
// it is not known whether an `avoid` applies to it.
func Amend(p *policy.Policy, a Amendment) (Amended, error) {
	base, err := program.Compile(generated, []byte(`guideline "Suggested guideline" otherwise give usual care`), nil)
	if p != nil {
		base, err = recompile(p)
	}
	if err != nil {
		return Amended{}, err
	}
	if p != nil && len(a.Rules) > 0 {
		disown(base.File)
		keepLabels(base.File)
	}
	file, err := layOut(base.File)
	if err != nil {
		return Amended{}, err
	}
	w := &amender{writer: newWriter(Region{Binding: policy.Binding{Inputs: a.Inputs}}), base: base}
	w.adopt(base)
	for _, r := range a.Rules {
		w.rule(r)
	}
	if p == nil {
		_, last := file.span(program.Statements[*dsl.Rule](file.File)[0])
		last[0] = "otherwise give " + w.action(a.Otherwise)
	}
	added := w.additions(p != nil)
	text := func() (string, error) {
		return finish(strings.Join(commentLines(a.Comment), "\n") + "\n\n" + file.before(added))
	}
	var amended Amended
	amended.Text, err = text()
	if err != nil {
		return amended, err
	}
	amended.Overturned, err = file.commentOutOverturned(p, amended.Text)
	if err == nil && amended.Overturned != nil {
		amended.Text, err = text()
	}
	return amended, err
}

// disown keeps the learned rules from passing as the work of the guideline's authors.
func disown(f *dsl.File) {
	const changed, adapted = ", with suggested changes", "Adapted from: "
	for _, h := range program.Statements[*dsl.Heading](f) {
		if strings.EqualFold(h.Keyword, "guideline") {
			h.Text = strings.TrimSuffix(h.Text, changed) + changed
		} else {
			h.Text = adapted + strings.TrimPrefix(h.Text, adapted)
		}
	}
}

// keepLabels writes out the label of each rule that is known by its place, since new rules will shift that.
func keepLabels(f *dsl.File) {
	for _, r := range program.Statements[*dsl.Rule](f) {
		r.Labelled = r.Labelled || !r.Otherwise
	}
}

// commentOutOverturned turns into comments the examples that pass in p as it was written, and fail in text.
func (l layout) commentOutOverturned(p *policy.Policy, text string) (overturned []string, err error) {
	if p == nil {
		return nil, nil
	}
	var passing [2][]bool
	for k, text := range []string{p.Text(), text} {
		compiled, err := program.Compile(generated, []byte(text), nil)
		if err != nil {
			return nil, err
		}
		passing[k] = lint.Passing(compiled)
	}
	for at, example := range program.Statements[*dsl.Example](l.File) {
		if passing[0][at] && !passing[1][at] {
			_, own := l.span(example)
			for i := range own {
				own[i] = "# " + own[i]
			}
			own[0] = "# This example no longer holds:\n" + own[0]
			overturned = append(overturned, example.Name)
		}
	}
	return overturned, nil
}

// An amender writes new rules for a guideline.
type amender struct {
	*writer
	base       *program.Program
	deriver    *deriver
	treatments []string // to declare
	rules      []string
	guarded    bool // some rule has an `is known` that it was not given
}

// additions returns the new declarations and rules. amending says that a guideline's own rules follow.
func (w *amender) additions(amending bool) string {
	if w.rules != nil {
		comment := "Suggested rules."
		if w.guarded {
			comment += " Each \"is known\" passes a patient with a blank on to the next rule;\nwithout it, that patient would be undetermined."
		}
		w.comment(comment)
		w.body = append(w.body, w.rules...)
		if amending {
			w.comment("The rules that were here before.")
		}
	}
	if w.treatments == nil {
		return w.text()
	}
	slices.SortFunc(w.treatments, func(a, b string) int { return strings.Compare(names.Fold(a), names.Fold(b)) })
	return "\ntreatments " + strings.Join(names.Of(w.treatments, names.Quote), ", ") + "\n" + w.text()
}

func (w *amender) rule(r Rule) {
	var conditions, guards []wording.Phrase
	guard := func(operand string) {
		if known := (wording.Phrase{Text: operand + " is known"}); !slices.Contains(guards, known) {
			guards = append(guards, known)
		}
	}
	for _, t := range r.Tests {
		spelling := w.spelling(t, false)
		conditions = append(conditions, t.Write(spelling))
		if t.UnknownIfBlank() {
			guard(spelling.Name)
		}
	}
	for _, t := range w.base.Treatments {
		if t.Avoided != nil && (r.Treatment == "" || names.Fold(t.Name) == names.Fold(r.Treatment)) {
			guard(w.avoided(t.Name))
		}
	}
	w.guarded = w.guarded || guards != nil
	when := ""
	if all := slices.Concat(conditions, guards); all != nil {
		when = " when " + wording.And(all...).Text
	}
	w.rules = append(w.rules, "rule "+strconv.Quote(r.Label)+":"+when+" give "+w.action(r.Treatment))
}

// avoided returns the name of a condition that is true where a treatment is avoided, and defines it if need be.
func (w *amender) avoided(treatment string) string {
	if w.deriver == nil {
		w.deriver = newDeriver(w.writer, "", w.base, dsl.FormatExpr)
		w.deriver.prefix = ""
	}
	at := slices.IndexFunc(w.base.Treatments, func(t program.Treatment) bool { return t.Name == treatment })
	return w.deriver.avoid([]int{at}, "")[0]
}

func (w *amender) action(treatment string) string {
	if treatment == "" {
		return "usual care"
	}
	declared := slices.ContainsFunc(w.base.Treatments, func(t program.Treatment) bool { return names.Fold(t.Name) == names.Fold(treatment) })
	if !declared && !slices.Contains(w.treatments, treatment) {
		w.treatments = append(w.treatments, treatment)
	}
	return names.Quote(treatment)
}
