package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/names"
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
	gamma      ope.Float       // not known if even [ope.MaxGamma] would not
	benchmarks []ope.Benchmark // the strongest first
}

// margin is over 1 if no measured covariate is strong enough to undo the claim.
func (f fragility) margin() float64 {
	if !f.gamma.Known() {
		return math.Inf(1)
	} else if len(f.benchmarks) == 0 {
		return float64(f.gamma)
	}
	return float64(f.gamma / f.benchmarks[0].Gamma)
}

// confounding judges the most fragile of the clear findings. It passes only if a hidden factor would have to
// be stronger than every measured one, and not slight. seen says that a negative control has already shown bias.
func (w *writer) confounding(seen bool) (Status, string) {
	var all []fragility
	for _, c := range w.claims {
		at := slices.IndexFunc(w.Sensitivity, func(s ope.Sensitivity) bool { return s.Baseline != nil && c.is(s.Policy, *s.Baseline, s.Outcome) })
		if c.clear() && at >= 0 {
			all = append(all, fragility{c, w.Sensitivity[at].GammaInterval, w.benchmarks(c)})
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
	line := fmt.Sprintf("An unrecorded factor that shifted the odds of getting a treatment %s-fold could undo %s%s.", phrase.GammaValue(f.gamma), finding, w.eValue(f.claim))
	if !f.gamma.Known() {
		line = fmt.Sprintf("Not even an unrecorded factor that shifted the odds of getting a treatment %d-fold would undo %s.", ope.MaxGamma, finding)
	}
	recorded := words.List(names.Of(f.benchmarks[:min(2, len(f.benchmarks))], func(b ope.Benchmark) string {
		return phrase.Column(w.Result, b.Covariate) + " " + phrase.GammaValue(b.Gamma) + "-fold"
	}), 2)
	switch {
	case f.margin() <= 1 && len(f.benchmarks) > 0:
		return Failed, line + " That is plausible: among recorded factors, the strongest " + choose(len(f.benchmarks) > 1, "are ", "is ") + recorded + "." + sturdier(all[1:])
	case f.gamma < slight && len(f.benchmarks) > 0:
		return Failed, line + " Recorded factors are weaker (" + recorded + "), but so slight a one is easily missed."
	case seen:
		return Failed, line + " The negative control shows that such a factor is at work."
	case len(f.benchmarks) == 0 && f.gamma.Known():
		return NotDone, line + " No recorded factor clearly shifts those odds, so there is nothing to judge that by."
	case len(f.benchmarks) == 0:
		return Passed, line + " Other biases are not ruled out."
	}
	return Passed, line + " No recorded factor is that strong (" + recorded + "), but that does not rule one out."
}

// sturdier says how the other clear findings stand, once one has failed.
func sturdier(rest []fragility) string {
	var weak, strong []string
	for _, f := range rest {
		if f.margin() <= 1 {
			weak = append(weak, outcomeName(f.outcome))
		} else {
			strong = append(strong, outcomeName(f.outcome))
		}
	}
	text := ""
	if len(weak) > 0 {
		text += " One as strong could also undo " + words.List(weak, mostNamed) + "."
	}
	if len(strong) > 0 {
		text += " One as strong would not undo " + words.List(strong, mostNamed) + "."
	}
	return text
}

// benchmarks returns the covariates that move the odds of either of a claim's policies, each once.
func (w *writer) benchmarks(c claim) (strongest []ope.Benchmark) {
	all := slices.Clone(w.Benchmarks)
	slices.SortStableFunc(all, func(a, b ope.Benchmark) int { return cmp.Compare(b.Gamma, a.Gamma) })
	for _, b := range all {
		repeated := slices.ContainsFunc(strongest, func(other ope.Benchmark) bool { return other.Covariate == b.Covariate })
		if (b.Policy == c.Policy || b.Policy == c.Baseline) && b.Gamma > 1 && !repeated {
			strongest = append(strongest, b)
		}
	}
	return strongest
}

// eValue gives the E-value of a claim's ratio, for the end of its interval, or is "" if it has none.
func (w *writer) eValue(c claim) string {
	for _, e := range w.EValues {
		if c.is(e.Policy, e.Baseline, e.Outcome) && e.Interval > 1 {
			return "; so could one tied to both treatment and outcome by a risk ratio of " + phrase.Fixed(e.Interval, 2) + " (the E-value)"
		}
	}
	return ""
}
