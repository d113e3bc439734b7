package report

import (
	"testing"

	"github.com/opekit/opekit/ope"
)

func TestRulesTriedArePlottedAndMasked(t *testing.T) {
	// The first set drops a few patients, and the last leaks a few.
	with := func(few int) string {
		in := altered(t, must(t, evaluation), unchanged)
		n := in.Result.Patients.InSupport
		share := func(part, whole int) ope.Float { return ope.Float(part) / ope.Float(whole) }
		in.Result.Coverage.Tradeoff = []ope.RuleSet{
			{Clauses: 1, Conditions: 1, Accuracy: 0.6, Kept: share(n-few, n), Leak: share(n/4, n)},
			{Clauses: 2, Conditions: 4, Accuracy: 0.87, Kept: share(n/2, n), Leak: share(few, n/2), Chosen: true},
		}
		return render(t, in)
	}
	page := with(1)
	inOrder(t, readable(page), "What longer or shorter rules would give", "Chosen: 0.87", "Chosen: 50%", "Chosen: <", "masks a small count", "at most")
	if page != with(10) {
		t.Error("the plots tell 1 patient from 10")
	}
}

func TestMethodsMentionRepeatsOnlyIfThereWereAny(t *testing.T) {
	in := altered(t, must(t, evaluation), unchanged)
	in.Result.Repeats = 3
	inOrder(t, readable(render(t, in)), "repeated on 3 random splits", "spread between splits", "repeats auto (3)")
	in.Result.Repeats = 1
	lacks(t, render(t, in), "splits")
}
