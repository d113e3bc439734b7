package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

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

// fragility returns that of a claim, if it is clear and its sensitivity is known.
func (w *writer) fragility(c claim) (f fragility, ok bool) {
	at := slices.IndexFunc(w.Sensitivity, func(s ope.Sensitivity) bool { return s.Baseline != nil && c.is(s.Policy, *s.Baseline, s.Outcome) })
	if !c.clear() || at < 0 {
		return f, false
	}
	return fragility{c, w.Sensitivity[at].GammaInterval, w.strongest(c)}, true
}

// status passes a claim only if a hidden factor would have to be stronger than every measured one, and not slight.
func (f fragility) status() Status {
	switch {
	case !f.gamma.Known():
		return Passed
	case f.strongest.Gamma <= 1:
		return NotDone
	case f.margin() <= 1:
		return Failed
	}
	return Passed
}

// fragile reports whether a claim should not be stated without saying that a hidden factor could explain it.
func (w *writer) fragile(c claim) bool {
	f, ok := w.fragility(c)
	return ok && f.margin() <= 1
}

// confounding judges every clear difference that the page states, and words the most fragile in full. seen says
// that a negative control has already shown bias.
func (w *writer) confounding(seen bool) (Status, string) {
	const shown = "The test for bias shows that something unrecorded is at work."
	var all []fragility
	for _, c := range w.allClaims() {
		if f, ok := w.fragility(c); ok {
			all = append(all, f)
		}
	}
	switch {
	case len(all) == 0 && seen:
		return Failed, shown + " It could mask a benefit or a harm."
	case len(w.claims) == 0:
		return NotDone, "There is no finding to test."
	case len(all) == 0:
		return NotDone, "Unrecorded differences between patients could mask a benefit or a harm."
	}
	rank := func(f fragility) int { return slices.Index([]Status{Failed, NotDone, Passed}, f.status()) }
	slices.SortStableFunc(all, func(a, b fragility) int { return cmp.Or(rank(a)-rank(b), cmp.Compare(a.margin(), b.margin())) })
	status, line := all[0].status(), w.judge(all[0])
	if seen {
		return Failed, shown + " " + line
	}
	line += w.others(all[1:])
	if main := w.claims[0]; status == Passed && !main.clear() { // or a pass on a lesser claim would be read as one on this
		return NotDone, "Unrecorded differences between patients could mask a benefit or a harm in " + outcomeName(main.outcome) + ". " + line
	}
	return status, line
}

// judge says what kind of hidden factor would erase a claim, and then gives its Γ and the measured one.
func (w *writer) judge(f fragility) string {
	const odds = " times the odds of a treatment"
	what, needed := w.effect(f.claim), phrase.GammaValue(f.gamma)
	factor, measured := phrase.Column(w.Result, f.strongest.Covariate), phrase.GammaValue(f.strongest.Gamma)
	switch {
	case !f.gamma.Known():
		return fmt.Sprintf("Not even something unrecorded that gave %d%s could erase %s. That does not rule out other biases.", ope.MaxGamma, odds, what)
	case f.status() == NotDone:
		return fmt.Sprintf("Something unrecorded%s (%s%s) could erase %s. No recorded factor clearly sways treatment, to set beside it.",
			choose(f.margin() <= 1, " and slight", ""), needed, odds, what)
	case needed == measured:
		return fmt.Sprintf("Something unrecorded, only as influential as %s (%s%s), could erase %s.", factor, needed, odds, what)
	case f.matched():
		return fmt.Sprintf("Something unrecorded, less influential than %s, could erase %s (%s%s, against %s).", factor, what, needed, odds, measured)
	case f.status() == Failed:
		return fmt.Sprintf("Something unrecorded and slight (%s%s) could erase %s. The strongest recorded factor is %s (%s times).", needed, odds, what, factor, measured)
	}
	return fmt.Sprintf("Only something stronger than any recorded factor could erase %s: it would take %s%s, against %s for %s. That is not ruled out.",
		what, needed, odds, measured, factor)
}

// effect names a clear claim, with as much as tells it from the page's others.
func (w *writer) effect(c claim) string {
	text := "the " + cmp.Or(map[ope.Verdict]string{ope.Better: "benefit", ope.Worse: "harm"}[c.Verdict], "effect")
	if len(w.candidates) > 1 {
		text += " of " + w.called(c.Policy) + " against " + w.called(c.Baseline)
	}
	return text + choose(len(w.claims) > 1, " in "+outcomeName(c.outcome), "")
}

// others says whether each of the other clear claims passes.
func (w *writer) others(rest []fragility) string {
	var text strings.Builder
	for _, group := range []struct {
		status Status
		verb   string
	}{{Failed, "also fails"}, {NotDone, "cannot be made"}, {Passed, "passes"}} {
		var effects []string
		for _, f := range rest {
			if f.status() != group.status {
				continue
			}
			if w.claims[0].is(f.Policy, f.Baseline, f.outcome.Name) && f.gamma.Known() { // the main finding always has its Γ
				effects = slices.Insert(effects, 0, w.effect(f.claim)+" ("+phrase.GammaValue(f.gamma)+" times)")
			} else {
				effects = append(effects, w.effect(f.claim))
			}
		}
		if len(effects) > 0 {
			text.WriteString(" This check " + group.verb + " for " + words.List(effects, 2) + ".")
		}
	}
	return text.String()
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
