package plaintext

import (
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

func (v *view) followUp() {
	outcomes := phrase.FollowedUp(v.Outcomes)
	for _, o := range outcomes {
		v.heading("Follow-up in the region: " + phrase.Event(o) + " by " + phrase.Horizon(o))
		heads, treatments, counts := phrase.FollowUpTable(o)
		rows := make([][]string, len(treatments))
		for at, name := range treatments {
			rows[at] = []string{name}
			for _, n := range counts[at] {
				rows[at] = append(rows[at], words.Count(n))
			}
		}
		v.table("l"+strings.Repeat("r", len(heads)), append([]string{"given"}, heads...), rows)
	}
	if len(outcomes) > 0 {
		v.newParagraph("Assumed: " + phrase.CensoringAssumption)
	}
}

func (v *view) negativeControls() {
	for _, o := range v.controls {
		u := phrase.UnitsOf(v.Result, o)
		v.heading("Negative control (dr): " + phrase.Outcome(o))
		var rows [][]string
		for _, p := range phrase.Candidates(v.Result) {
			d := phrase.Difference(v.Result, p.Name, ope.UsualCare, o)
			rows = append(rows, []string{v.policy(p.Name), u.ValueInterval(phrase.Value(v.Result, p.Name, o)), u.ChangeInterval(d.Estimate), phrase.ControlCheck(d)})
		}
		rows = append(rows, []string{ope.UsualCare, u.ValueInterval(phrase.Value(v.Result, ope.UsualCare, o)), "", ""})
		v.table("llll", []string{"", "value (95% interval)", lessUsualCare(u), "check"}, rows)
		v.newParagraph(phrase.Control(v.Result, o))
	}
	if len(v.controls) > 0 {
		v.newParagraph(phrase.ControlReading)
	}
}
