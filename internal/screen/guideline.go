package screen

import (
	"maps"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/policy"
)

// MisspeltKeys warns of keys under the study's `inputs` and `treatments` that none of all declares,
// and that come near a name of one of the policies which has no key. Other unknown keys are in
// order, since one study serves many guidelines.
func MisspeltKeys(inputs map[string]string, treatments map[string][]string, all []*policy.Policy, policies ...*policy.Policy) []notice.Notice {
	var log notice.Log
	look := func(section notice.Plain, keys []string, declared func(*policy.Policy) (own, aliases []string)) {
		unknown := keys
		for _, q := range all {
			unknown = without(unknown, slices.Concat(declared(q)))
		}
		for _, p := range policies {
			own, _ := declared(p)
			for _, key := range unknown {
				if near := names.Nearest(key, without(own, keys)); near != "" {
					log.Warn("study_key_unused", "The study lists %q under `%s`, but no guideline here has that name. "+
						"If you meant %q, correct the key.", notice.Name(key), section, notice.Name(near))
				}
			}
		}
	}
	look("inputs", slices.Sorted(maps.Keys(inputs)), func(q *policy.Policy) (own, _ []string) {
		for _, in := range q.Inputs() {
			own = append(own, in.Name)
		}
		return own, nil
	})
	look("treatments", slices.Sorted(maps.Keys(treatments)), func(q *policy.Policy) (own, labels []string) {
		for _, t := range q.Treatments() {
			own, labels = append(own, t.Name), append(labels, t.Label)
		}
		return own, labels
	})
	return log.Distinct()
}

func without(list, others []string) []string {
	drop := map[string]bool{}
	for _, name := range others {
		drop[names.Fold(name)] = true
	}
	return slices.DeleteFunc(slices.Clone(list), func(name string) bool { return drop[names.Fold(name)] })
}

// AbsentValues warns of each `text` input whose column holds none of the values that a policy
// compares it with, as when it says "female" and the cohort F, and of the [DecimalCodes]. The
// language's types catch neither.
func AbsentValues(inputs map[string]string, t *cohort.Table, policies ...*policy.Policy) []notice.Notice {
	log := notice.Log(DecimalCodes(inputs, t, policies...))
	for _, in := range textInputs(inputs, t, policies) {
		if len(without(in.compared, in.column.Levels())) == len(in.compared) && in.decimal() == "" {
			log.Warn("value_absent", "The input %s is compared with %s, which nobody has in column %q. "+
				"Check how the cohort spells its values; `ope init` lists them.", in.name, notice.Quoted[notice.Name](in.compared, 5), notice.Column(in.column.Name()))
		}
	}
	return log.Distinct()
}

// DecimalCodes warns of each `text` input that a policy compares with a code such as "4", where the
// table has "4.0". Unlike a value that is merely absent, that is suspect in a table of any size.
func DecimalCodes(inputs map[string]string, t *cohort.Table, policies ...*policy.Policy) []notice.Notice {
	var log notice.Log
	for _, in := range textInputs(inputs, t, policies) {
		if level := in.decimal(); level != "" {
			log.Warn("value_absent", "The input %s is compared with %q, but column %q has %q, which is other text. "+
				"If they are the same, make the input a `number` or a `one of`.", in.name, notice.Name(literal.Whole(level)), notice.Column(in.column.Name()), notice.Name(level))
		}
	}
	return log.Distinct()
}

// A textInput is a `text` input, its column, and the values that it is compared with.
type textInput struct {
	name     notice.Name
	column   *cohort.Column
	compared []string
}

func textInputs(inputs map[string]string, t *cohort.Table, policies []*policy.Policy) []textInput {
	var found []textInput
	for _, p := range policies {
		compared := map[string][]string{}
		for _, c := range p.Conditions() {
			if c.IsLevel && !slices.Contains(compared[c.Input], c.Level) {
				compared[c.Input] = append(compared[c.Input], c.Level)
			}
		}
		for _, in := range p.Inputs() {
			c := t.Column(policy.Binding{Inputs: inputs}.Column(in))
			if in.Type == policy.Text && c != nil && len(c.Levels()) > 0 && len(compared[in.Name]) > 0 {
				found = append(found, textInput{notice.Name(names.Quote(in.Name)), c, compared[in.Name]})
			}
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
