package phrase

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// Candidates returns the policies of res other than usual care, which is the last.
func Candidates(res *ope.Result) []ope.PolicySummary {
	return res.Policies[:max(0, len(res.Policies)-1)]
}

// Value returns a policy's headline value, which is the doubly robust one.
func Value(res *ope.Result, policy string, o ope.OutcomeSummary) ope.Estimate {
	v, _ := res.Value(policy, o.Name, ope.DR)
	return v.Estimate
}

// Difference returns a policy's doubly robust difference from a baseline.
func Difference(res *ope.Result, policy, baseline string, o ope.OutcomeSummary) ope.Contrast {
	d, _ := res.Contrast(policy, baseline, o.Name, ope.DR, ope.Difference)
	return d
}

// Title says what res is about.
func Title(res *ope.Result) string {
	switch policies := Candidates(res); {
	case res.Title() != "":
		return res.Title()
	case res.Suggestion != nil:
		return suggestionTitle(res.Suggestion)
	case len(policies) == 1:
		return cmp.Or(policies[0].Title, policies[0].Name)
	case len(policies) > 1:
		return fmt.Sprintf("%d guidelines compared", len(policies))
	case res.Coverage == nil:
		return "Where the cohort's patients lie"
	case res.Coverage.Labels == "column":
		return "Where the label is 1"
	}
	return "Where the treatments overlap"
}

// Finding states the only candidate's doubly robust value for one outcome against usual care.
func Finding(res *ope.Result, o ope.OutcomeSummary) string {
	u, policy := UnitsOf(res, o), res.Policies[0].Name
	v, usual, c := Value(res, policy, o), Value(res, ope.UsualCare, o), Difference(res, policy, ope.UsualCare, o)
	return fmt.Sprintf("If the guideline were followed, %s would be %s (95%% interval %s), against %s under usual care. %s",
		Measure(o), u.Value(v.Value)+u.TimeUnit(), u.ValueRange(v.Low, v.High), u.Value(usual.Value), describeDifference(u, c))
}

func describeDifference(u Units, c ope.Contrast) string {
	if c.Value == 0 && c.SE == 0 {
		return "Among these patients it changes nothing."
	}
	verdict := "so it is " + string(c.Verdict) + " than usual care"
	if c.Thin {
		verdict = "but that rests on too few patients to be believed"
	} else if c.Verdict == ope.Unclear {
		verdict = "which could be chance"
	}
	return fmt.Sprintf("The difference is %s%s (%s), %s.", u.Change(c.Value), u.ChangeUnit(), u.ChangeRange(c.Low, c.High), verdict)
}

// Verdict is a contrast's verdict as a table shows it.
func Verdict(c ope.Contrast) string {
	if c.Thin {
		return "too few"
	} else if c.Verdict == ope.Unclear {
		return "not clear"
	}
	return string(c.Verdict)
}

// Comparison sums up, for one outcome, how several policies fare against usual care.
func Comparison(res *ope.Result, o ope.OutcomeSummary) string {
	u := UnitsOf(res, o)
	groups := map[ope.Verdict][]string{}
	for _, p := range Candidates(res) {
		v, c := Value(res, p.Name, o), Difference(res, p.Name, ope.UsualCare, o)
		groups[c.Verdict] = append(groups[c.Verdict], fmt.Sprintf("%s (%s)", Policy(res, p.Name), u.Value(v.Value)))
	}
	text := fmt.Sprintf("Under usual care, %s is %s.", subjectOf(o), u.Value(Value(res, ope.UsualCare, o).Value)+u.TimeUnit())
	for _, v := range []ope.Verdict{ope.Better, ope.Lower, ope.Higher, ope.Worse, ope.Unclear} {
		lead := strings.ToUpper(string(v[:1])) + string(v[1:])
		if v == ope.Unclear {
			lead = "Not clearly different"
		}
		if len(groups[v]) > 0 {
			text += fmt.Sprintf(" %s: %s.", lead, words.List(groups[v], 8))
		}
	}
	return text + bestCandidate(res, o)
}

// bestCandidate says whether the candidate with the best estimate is clearly better than the others.
func bestCandidate(res *ope.Result, o ope.OutcomeSummary) string {
	if o.Better == "" {
		return ""
	}
	value := func(p ope.PolicySummary) ope.Float {
		if o.Better == "higher" {
			return -Value(res, p.Name, o).Value
		}
		return Value(res, p.Name, o).Value
	}
	best := slices.MinFunc(Candidates(res), func(a, b ope.PolicySummary) int { return cmp.Compare(value(a), value(b)) })
	var tied []string
	for _, p := range Candidates(res) {
		c, ok := res.Contrast(best.Name, p.Name, o.Name, ope.DR, ope.Difference)
		if !ok {
			c, ok = res.Contrast(p.Name, best.Name, o.Name, ope.DR, ope.Difference)
		}
		if ok && c.Verdict == ope.Unclear {
			tied = append(tied, Policy(res, p.Name))
		}
	}
	switch len(tied) {
	case 0:
		return fmt.Sprintf(" Among the candidates, %s is the best.", Policy(res, best.Name))
	case len(Candidates(res)) - 1:
		return " No candidate stands out from the others."
	}
	return fmt.Sprintf(" Among the candidates, the data cannot tell %s from %s.", Policy(res, best.Name), words.List(tied, 4))
}

// Scope says for whom res holds.
func Scope(res *ope.Result) string {
	n := res.Patients
	analysed := Whom(res, 1, n.Analysed, mask.Limit(1).Count(n.Analysed), n.AnalysedIDs)
	whom := fmt.Sprintf("%s of the %s analysed (%s)", words.Count(n.InRegion), analysed, words.Share(n.InRegion, n.Analysed))
	if n.InRegion == n.Analysed {
		whom = "all " + analysed + " analysed"
	}
	return ScopeOf(res, whom)
}

// ScopeOf is [Scope] with the patients counted in the caller's words.
func ScopeOf(res *ope.Result, whom string) string {
	switch n := res.Patients; {
	case len(res.Values) == 0:
		return "The rules below select " + whom + "."
	case n.InRegion == n.Analysed:
		return "This holds for " + whom + ", and only if the covariates record all that drove the choice of treatment."
	}
	return "This holds for " + whom + ": those who meet the rules below. It also assumes that the covariates record all that drove the choice of treatment."
}

// Covered completes "patients …" with what it means for one to be covered. It needs res.Coverage.
func Covered(res *ope.Result) string {
	if len(res.Policies) > 0 {
		return "who sometimes did get what is recommended"
	} else if res.Coverage.Labels == "column" {
		return "whose label is 1"
	}
	return "who could have had any of the treatments"
}

// Gamma says how strong a hidden confounder would have to be to undo a difference.
func Gamma(res *ope.Result, s ope.Sensitivity) string {
	c, _ := res.Contrast(s.Policy, *s.Baseline, s.Outcome, ope.DR, ope.Difference)
	switch {
	case c.Thin:
		return "Too few patients bear on this difference for it to stand, with or without a hidden factor."
	case s.GammaInterval == 1 && !s.GammaEstimate.Known():
		return "The interval already holds zero."
	case s.GammaInterval.Known() && !s.GammaEstimate.Known():
		return fmt.Sprintf("A hidden factor that changed the odds of a treatment %s-fold could bring the interval to zero, "+
			"but none up to %d-fold the estimate.", GammaValue(s.GammaInterval), ope.MaxGamma)
	case s.GammaInterval == 1 && s.GammaEstimate < 1.005:
		return "The interval already holds zero, and the slightest hidden confounding would erase the estimate."
	case s.GammaInterval == 1:
		return fmt.Sprintf("The interval already holds zero. A hidden factor that changed the odds of a treatment %s-fold would erase the estimate.", GammaValue(s.GammaEstimate))
	case !s.GammaInterval.Known():
		return fmt.Sprintf("Not even a hidden factor that changed the odds of a treatment %d-fold would explain it away.", ope.MaxGamma)
	}
	return fmt.Sprintf("A hidden factor that changed the odds of a treatment %s-fold could bring the interval to zero, and %s-fold the estimate.",
		GammaValue(s.GammaInterval), GammaValue(s.GammaEstimate))
}

// GammaValue writes a Γ that was searched for.
func GammaValue(gamma ope.Float) string {
	if !gamma.Known() {
		return fmt.Sprintf("over %d", ope.MaxGamma)
	}
	if gamma >= 10 {
		return Fixed(gamma, 0)
	}
	return Fixed(gamma, 2)
}

// Model names a propensity or outcome model in a sentence.
func Model(name string) string {
	return cmp.Or(map[string]string{
		"logistic": "logistic regression",
		"linear":   "regression",
		"boosting": "gradient boosting",
		"blend":    "a blend of regression and gradient boosting",
		"forest":   "a random forest",
		"knn":      "nearest neighbours",
		"columns":  "the cohort's own columns",
	}[name], name)
}
