package advice

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// SayLimit writes a limit for a reader: "second_line <= 30%".
func SayLimit(outcome string, bound float64, floor, yesNo bool) string {
	op, number := " <= ", literal.Format(bound)
	if floor {
		op = " >= "
	}
	if yesNo {
		number = literal.Percent(bound)
	}
	return outcome + op + number
}

func (l Limit) say() string { return SayLimit(l.Outcome.Name, l.Bound, l.Floor, l.Outcome.YesNo) }

// Aim says what is sought: "to lower failure, with second_line <= 30%".
func (t *Task) Aim() string {
	aim := "to raise " + t.Outcome.Name
	if t.Outcome.Better == "lower" {
		aim = "to lower " + t.Outcome.Name
	}
	if len(t.Limits) > 0 {
		aim += ", with " + words.List(names.Of(t.Limits, Limit.say), len(t.Limits))
	}
	return aim
}

// Provenance is the comment at the top of a suggested guideline. It knows nothing of the held-out rows.
// It gives one count only, which a report masks.
func (a *Advice) Provenance(task *Task, patients int) string {
	var what string
	switch n := len(a.Rules); {
	case n == 0 && a.Otherwise == nil:
		what = "Nothing better was found: no rule was"
	case task.Guideline == nil:
		what = "This guideline was"
	case n == 1:
		what = fmt.Sprintf("The rule %q was", a.Rules[0].Label)
	default:
		what = fmt.Sprintf("The rules %q to %q were", a.Rules[0].Label, a.Rules[n-1].Label)
	}
	return what + " learned by ope from " + words.Of(patients, "patient") + ".\nThe aim was " + strings.Join(strings.Fields(task.Aim()), " ") + "." +
		"\nNo clinician has checked this file. It knows only the contraindications that it states."
}

// Explain says which limit was not met, how near the search came, and what to do.
func (u *Unmet) Explain(task *Task) error {
	l := task.Limits[u.Limit]
	nearest, cure := strconv.FormatFloat(u.Nearest, 'g', 4, 64), "Loosen it"
	if l.Outcome.YesNo {
		nearest = words.Percent(min(max(u.Nearest, 0), 1))
	}
	if len(task.Limits) > 1 {
		nearest, cure = nearest+", given the other limits", "Loosen this one or another"
	}
	return fmt.Errorf("no guideline of up to %s was found that meets the limit %s: with only treatments for which there is evidence, the nearest comes to %s. %s",
		words.Of(task.MaxRules, "new rule"), l.say(), nearest, cure)
}
