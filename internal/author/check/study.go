package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// Slips describes the keys under the study's `inputs` and `treatments` that none of all declares,
// and that come near a name of p which has no key. Other unknown keys are in order: one study
// serves many guidelines.
func Slips(study ope.Study, p *policy.Policy, all []*policy.Policy) []string {
	var found []string
	look := func(section string, keys []string, declared func(*policy.Policy) (own, aliases []string)) {
		unknown := keys
		for _, q := range all {
			unknown = without(unknown, slices.Concat(declared(q)))
		}
		own, _ := declared(p)
		own = without(own, keys)
		for _, key := range unknown {
			if near := names.Nearest(key, own); near != "" {
				found = append(found, fmt.Sprintf("the study lists %q under `%s`, but no guideline here has that name. "+
					"If you meant %q, correct the key", key, section, near))
			}
		}
	}
	look("inputs", slices.Sorted(maps.Keys(study.Inputs)), func(q *policy.Policy) (own, _ []string) {
		for _, in := range q.Inputs() {
			own = append(own, in.Name)
		}
		return own, nil
	})
	look("treatments", slices.Sorted(maps.Keys(study.Treatments)), func(q *policy.Policy) (own, labels []string) {
		for _, t := range q.Treatments() {
			own, labels = append(own, t.Name), append(labels, t.Label)
		}
		return own, labels
	})
	return found
}

func without(list, others []string) []string {
	drop := map[string]bool{}
	for _, name := range others {
		drop[names.Fold(name)] = true
	}
	return slices.DeleteFunc(slices.Clone(list), func(name string) bool { return drop[names.Fold(name)] })
}

// LateInputs describes the inputs of p that read the treatment or an outcome.
func LateInputs(study ope.Study, p *policy.Policy) []string {
	late := map[string]bool{"outcome": len(study.Outcomes) == 0}
	late[names.Fold(cmp.Or(study.Treatment, "treatment"))] = true
	for _, o := range study.Outcomes {
		late[names.Fold(o.Column)] = true
	}
	var found []string
	for _, in := range p.Inputs() {
		if column := (policy.Binding{Inputs: study.Inputs}).Column(in); late[names.Fold(column)] {
			found = append(found, fmt.Sprintf("the input %s reads column %q, which is the treatment or an outcome; "+
				"a guideline may read only what is known before treatment", names.Quote(in.Name), column))
		}
	}
	return found
}

// Strangers describes the `text` inputs of p whose column holds none of the values that p compares
// them with, as when p says "female" and the cohort F, and the [Decimals]. No type catches those.
func Strangers(study ope.Study, p *policy.Policy, t *cohort.Table) []string {
	found := Decimals(study, p, t)
	for _, in := range textInputs(study, p, t) {
		if len(without(in.compared, in.column.Levels())) == len(in.compared) && in.decimal() == "" {
			found = append(found, fmt.Sprintf("the input %s is compared with %s, which nobody has in column %q. "+
				"Check how the cohort spells its values; `ope init` lists them", names.Quote(in.name), words.Quoted(in.compared, 5), in.column.Name()))
		}
	}
	return found
}

// Decimals describes the `text` inputs that p compares with a code such as "4", where the table has
// "4.0". Unlike a value that is merely absent, that is suspect in a table of any size.
func Decimals(study ope.Study, p *policy.Policy, t *cohort.Table) []string {
	var found []string
	for _, in := range textInputs(study, p, t) {
		if level := in.decimal(); level != "" {
			found = append(found, fmt.Sprintf("the input %s is compared with %q, but column %q has %q, which is other text. "+
				"If they are the same, make the input a `number` or a `one of`", names.Quote(in.name), literal.Whole(level), in.column.Name(), level))
		}
	}
	return found
}

// A textInput is a `text` input, its column, and the values that it is compared with.
type textInput struct {
	name     string
	column   *cohort.Column
	compared []string
}

func textInputs(study ope.Study, p *policy.Policy, t *cohort.Table) []textInput {
	compared := map[string][]string{}
	for _, c := range p.Conditions() {
		if c.IsLevel && !slices.Contains(compared[c.Input], c.Level) {
			compared[c.Input] = append(compared[c.Input], c.Level)
		}
	}
	var found []textInput
	for _, in := range p.Inputs() {
		c := t.Column(policy.Binding{Inputs: study.Inputs}.Column(in))
		if in.Type == policy.Text && c != nil && len(c.Levels()) > 0 && len(compared[in.Name]) > 0 {
			found = append(found, textInput{in.Name, c, compared[in.Name]})
		}
	}
	return found
}

// decimal returns a level that is an absent value with empty decimals, or "".
func (in textInput) decimal() string {
	absent := without(in.compared, in.column.Levels())
	for _, level := range in.column.Levels() {
		if whole := literal.Whole(level); whole != level && slices.Contains(absent, whole) {
			return level
		}
	}
	return ""
}
