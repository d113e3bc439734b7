package advice

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
)

// SayLimit writes a limit for a reader: "second_line <= 30%".
func SayLimit(outcome string, bound float64, floor, yesNo bool) notice.Text {
	op, number := " <= ", literal.Format(bound)
	if floor {
		op = " >= "
	}
	if yesNo {
		number = literal.Percent(bound)
	}
	return notice.Format("%s%s", notice.Column(outcome), notice.Plain(op+number))
}

func (l Limit) say() notice.Text { return SayLimit(l.Outcome.Name, l.Bound, l.Floor, l.Outcome.YesNo) }

// Aim says what is sought: "to lower failure, with second_line <= 30%".
func (t *Task) Aim() notice.Text {
	verb := notice.Plain("raise")
	if t.Outcome.Better == "lower" {
		verb = "lower"
	}
	aim, limits := notice.Format("to %s %s", verb, notice.Column(t.Outcome.Name)), notice.List{Limit: len(t.Limits)}
	for _, l := range t.Limits {
		limits.Items = append(limits.Items, l.say())
	}
	if len(t.Limits) > 0 {
		return notice.Format("%s, with %s", aim, limits)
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
	return what + " learned by ope from " + words.Of(patients, "patient") + ".\nThe aim was " + strings.Join(strings.Fields(task.Aim().String()), " ") + "." +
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
