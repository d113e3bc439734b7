package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// slight is the Γ under which a finding is fragile even if every measured covariate is weaker. Records that
// explain little of the choice of treatment would otherwise pass the most easily. It is a convention.
const slight = 1.5

// A fragility sets the Γ that would bring a claim's interval to zero beside the measured covariates.
type fragility struct {
	claim
	gamma     ope.Float     // not known if even [ope.MaxGamma] would not
	strongest ope.Benchmark // of Γ 1 if none is stronger than chance
}

// matched reports whether a measured covariate is strong enough to undo the claim, as the two are printed.
func (f fragility) matched() bool {
	return f.strongest.Gamma > 1 && (f.strongest.Gamma >= f.gamma || phrase.GammaValue(f.strongest.Gamma) == phrase.GammaValue(f.gamma))
}

// margin is at most 1 if the claim is fragile.
func (f fragility) margin() float64 {
	margin := float64(f.gamma / max(slight, f.strongest.Gamma))
	if !f.gamma.Known() {
		return math.Inf(1)
	} else if f.matched() {
		return min(1, margin)
	}
	return margin
}

// confounding judges the most fragile of the clear findings. It passes only if a hidden factor would have to
// be stronger than every measured one, and not slight. seen says that a negative control has already shown bias.
func (w *writer) confounding(seen bool) (Status, string) {
	var all []fragility
	for _, c := range w.claims {
		at := slices.IndexFunc(w.Sensitivity, func(s ope.Sensitivity) bool { return s.Baseline != nil && c.is(s.Policy, *s.Baseline, s.Outcome) })
		if c.clear() && at >= 0 {
			all = append(all, fragility{c, w.Sensitivity[at].GammaInterval, w.strongest(c)})
		}
	}
	switch {
	case len(all) == 0 && seen:
		return Failed, "The negative control shows that something unrecorded is at work. It could be hiding a true difference."
	case len(w.claims) == 0:
		return NotDone, "There is no finding to test."
	case len(all) == 0:
		return NotDone, "There is no clear difference to undo. But a factor that the records lack could be hiding one, in either direction."
	}
	slices.SortStableFunc(all, func(a, b fragility) int { return cmp.Compare(a.margin(), b.margin()) })
	f := all[0]
	finding := "the finding" + choose(len(w.claims) > 1, " on "+outcomeName(f.outcome), "")
	undo := fmt.Sprintf("An unrecorded factor that shifted the odds of getting a treatment %s-fold could undo %s.", phrase.GammaValue(f.gamma), finding)
	if !f.gamma.Known() {
		undo = fmt.Sprintf("Not even an unrecorded factor that shifted the odds of getting a treatment %d-fold would undo %s.", ope.MaxGamma, finding)
	}
	status, judgement := w.judge(f, seen)
	if f.gamma.Known() {
		judgement += w.eValue(f.claim)
	}
	if status == Failed && !seen {
		judgement += others(all[1:])
	}
	if main := w.claims[0]; status == Passed && !main.clear() { // or a pass on a lesser outcome would be read as one on this
		return NotDone, "There is no clear difference in " + outcomeName(main.outcome) + " to undo, and a factor that the records lack could be hiding one. " + undo
	}
	return status, undo + " " + judgement
}

// judge says how plausible a hidden factor of the strength needed is.
func (w *writer) judge(f fragility, seen bool) (Status, string) {
	measured := f.strongest.Gamma > 1
	recorded := fmt.Sprintf("the strongest recorded one (%s) shifts them %s-fold", phrase.Column(w.Result, f.strongest.Covariate), phrase.GammaValue(f.strongest.Gamma))
	switch {
	case f.matched():
		return Failed, "That is plausible: " + recorded + "."
	case seen:
		return Failed, "The negative control shows that something unrecorded is at work."
	case measured && f.margin() <= 1:
		return Failed, capital(recorded) + ", which is less; but so slight a factor is easily missed."
	case measured && f.gamma.Known():
		return Passed, capital(recorded) + ", which is less; but that does not rule out a stronger one."
	case f.gamma.Known():
		return NotDone, "No recorded factor clearly shifts those odds, so there is nothing to judge that by."
	}
	return Passed, "That does not rule out other biases."
}

// others says how the other clear findings stand, once one has failed.
func others(rest []fragility) (text string) {
	var weak, strong []string
	for _, f := range rest {
		if f.margin() <= 1 {
			weak = append(weak, outcomeName(f.outcome))
		} else {
			strong = append(strong, outcomeName(f.outcome))
		}
	}
	if len(weak) > 0 {
		text += " The finding on " + words.List(weak, mostNamed) + " is fragile too."
	}
	if len(strong) > 0 {
		text += " The finding on " + words.List(strong, mostNamed) + " is sturdier."
	}
	return text
}

// strongest returns the covariate that most moves the odds of either of a claim's policies.
func (w *writer) strongest(c claim) ope.Benchmark {
	strongest := ope.Benchmark{Gamma: 1}
	for _, b := range w.Benchmarks {
		if (b.Policy == c.Policy || b.Policy == c.Baseline) && b.Gamma > strongest.Gamma {
			strongest = b
		}
	}
	return strongest
}

// eValue gives the E-value of a claim's ratio, for the end of its interval, or is "" if it has none.
func (w *writer) eValue(c claim) string {
	for _, e := range w.EValues {
		if c.is(e.Policy, e.Baseline, e.Outcome) && e.Interval > 1 {
			return " On another scale, the factor needs a risk ratio of " + phrase.Fixed(e.Interval, 2) + " with both treatment and outcome (the E-value)."
		}
	}
	return ""
}
