package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/opekit/opekit/cohort"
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
// them with, as when p says "female" and the cohort F. No type catches that.
func Strangers(study ope.Study, p *policy.Policy, t *cohort.Table) []string {
	compared := map[string][]string{}
	for _, c := range p.Conditions() {
		if c.IsLevel && !slices.Contains(compared[c.Input], c.Level) {
			compared[c.Input] = append(compared[c.Input], c.Level)
		}
	}
	var found []string
	for _, in := range p.Inputs() {
		c, values := t.Column(policy.Binding{Inputs: study.Inputs}.Column(in)), compared[in.Name]
		if in.Type != policy.Text || c == nil || len(c.Levels()) == 0 || len(values) == 0 {
			continue
		}
		if len(without(values, c.Levels())) == len(values) {
			found = append(found, fmt.Sprintf("the input %s is compared with %s, which nobody has in column %q. "+
				"Check how the cohort spells its values; `ope init` lists them", names.Quote(in.Name), words.Quoted(values, 5), c.Name()))
		}
	}
	return found
}
