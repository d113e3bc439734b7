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

// misspeltKeys finds keys under the study's `inputs` and `treatments` that no guideline declares, and
// that come near a name of one of the Policies which has no key. Other unknown keys are in order,
// since one study serves many guidelines.
func misspeltKeys(d *Data) []doubt {
	var found []doubt
	look := func(section notice.Plain, keys []string, declared func(*policy.Policy) (own, aliases []string)) {
		unknown := keys
		for _, q := range slices.Concat(d.Policies, d.Others) {
			unknown = without(unknown, slices.Concat(declared(q)))
		}
		for _, p := range d.Policies {
			own, _ := declared(p)
			for _, key := range unknown {
				if near := names.Nearest(key, without(own, keys)); near != "" {
					found = append(found, doubt{
						column:  key,
						finding: notice.Format("The study lists %q under `%s`, but no guideline here has that name.", notice.Name(key), section),
						cure:    notice.Format("If you meant %q, correct the key", notice.Name(near)),
					})
				}
			}
		}
	}
	look("inputs", slices.Sorted(maps.Keys(d.Inputs)), func(q *policy.Policy) (own, _ []string) {
		for _, in := range q.Inputs() {
			own = append(own, in.Name)
		}
		return own, nil
	})
	look("treatments", slices.Sorted(maps.Keys(d.Treatments)), func(q *policy.Policy) (own, labels []string) {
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

// absentValues finds each `text` input whose column holds none of the values that a guideline compares
// it with, as when it says "female" and the cohort F. It also finds a code such as "4" where the table has
// "4.0", which is suspect even in an excerpt. The language's types catch neither.
func absentValues(d *Data) []doubt {
	var found []doubt
	for _, in := range d.textInputs() {
		one, column := doubt{column: in.column.Name()}, notice.Column(in.column.Name())
		switch level := in.decimal(); {
		case level != "":
			one.finding = notice.Format("The input %s is compared with %q, but column %q has %q, which is other text.",
				in.name, notice.Name(literal.Whole(level)), column, notice.Name(level))
			one.cure = notice.Format("If they are the same, make the input a `number` or a `one of`")
		case !d.Excerpt && len(without(in.compared, in.column.Levels())) == len(in.compared):
			one.finding = notice.Format("The input %s is compared with %s, which nobody has in column %q.",
				in.name, notice.Quoted[notice.Name](in.compared, 5), column)
			one.cure = notice.Format("Check how the cohort spells its values; `ope init` lists them")
		default:
			continue
		}
		found = append(found, one)
	}
	return found
}

// A textInput is a `text` input, its column, and the values that it is compared with.
type textInput struct {
	name     notice.Name
	column   *cohort.Column
	compared []string
}

func (d *Data) textInputs() []textInput {
	var found []textInput
	for _, p := range d.Policies {
		compared := map[string][]string{}
		for _, c := range p.Conditions() {
			if c.IsLevel && !slices.Contains(compared[c.Input], c.Level) {
				compared[c.Input] = append(compared[c.Input], c.Level)
			}
		}
		for _, in := range p.Inputs() {
			c := d.columnOf(in)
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
