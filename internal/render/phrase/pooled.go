package phrase

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

// The two models, as rows of a table or plot, and how to read them.
const (
	FixedRow      = "Pooled, fixed effect"
	RandomRow     = "Pooled, random effects"
	PredictionRow = "A new site (95% prediction)"
	ModelsReading = "The fixed effect assumes that the true difference is the same at every site. Random effects let it vary and estimate its mean, " +
		"so they are the safer reading. I² is the share of the spread between sites that is not chance."
	SimultaneousPooled = "With several guidelines, the verdicts rest on wider intervals that allow for the number of comparisons."
)

// A PooledOutcome is one outcome's doubly robust results, as the terminal and the report show them.
type PooledOutcome struct {
	ope.OutcomeSummary
	Units        Units
	Values       []PooledValue
	AgainstUsual []PooledDifference
	HeadToHead   []PooledDifference // between guidelines
}

// A PooledValue is one policy's value under both models.
type PooledValue struct{ Fixed, Random pool.Value }

// A PooledDifference is one difference under both models. The ratios have no sites if there are none.
type PooledDifference struct{ Fixed, Random, FixedRatio, RandomRatio pool.Contrast }

// PooledOutcomes arranges res by outcome.
func PooledOutcomes(res *pool.Result) []PooledOutcome {
	var all []PooledOutcome
	for _, o := range res.Outcomes {
		p := PooledOutcome{OutcomeSummary: ope.OutcomeSummary{
			Name: o.Name, YesNo: o.YesNo, Event: o.Event, Better: o.Better, Column: o.Column, Control: o.Control,
			Time: o.Time, Horizon: o.Horizon, Measure: o.Measure, Competing: o.Competing,
		}}
		var precision ope.Result
		for _, policy := range res.Policies {
			if fixed, ok := res.Value(policy.Name, o.Name, ope.DR, pool.Fixed); ok {
				random, _ := res.Value(policy.Name, o.Name, ope.DR, pool.Random)
				p.Values, precision.Values = append(p.Values, PooledValue{fixed, random}), append(precision.Values, fixed.Value)
			}
		}
		p.Units = UnitsOf(&precision, p.OutcomeSummary)
		for _, c := range res.Contrasts {
			if c.Outcome != o.Name || c.Estimator != ope.DR || c.Scale != ope.Difference || c.Model != pool.Fixed {
				continue
			}
			find := func(scale string, model pool.Model) pool.Contrast {
				found, _ := res.Contrast(c.Policy, c.Baseline, o.Name, ope.DR, scale, model)
				return found
			}
			d := PooledDifference{c, find(ope.Difference, pool.Random), find(ope.Ratio, pool.Fixed), find(ope.Ratio, pool.Random)}
			if c.Baseline == ope.UsualCare {
				p.AgainstUsual = append(p.AgainstUsual, d)
			} else {
				p.HeadToHead = append(p.HeadToHead, d)
			}
		}
		all = append(all, p)
	}
	return all
}

// PooledTitle says what res is about.
func PooledTitle(res *pool.Result) string {
	subject := cmp.Or(res.Policies[0].Title, res.Policies[0].Name)
	if len(res.Policies) > 2 {
		subject = fmt.Sprintf("%d policies", len(res.Policies)-1)
	}
	return fmt.Sprintf("%s: %d sites pooled", subject, len(res.Sites))
}

// PooledScope says for whom a pooled result holds, given the patients in the caller's words.
func PooledScope(patients string) string {
	return "This rests on " + patients + " in the sites' regions. Each site has its own region, so it averages different populations. " +
		"It assumes that each site's covariates record all that drove the choice of treatment: pooling does not cure a bias that the sites share."
}

// Finding states a difference from usual care under both models.
func (o PooledOutcome) Finding(d PooledDifference) string {
	state := func(c pool.Contrast) string {
		verdict := "so the guideline is " + string(c.Verdict)
		switch {
		case c.Thin:
			verdict = "but that rests on too few patients to be believed"
		case o.Control && (c.SimultaneousLow > 0 || c.SimultaneousHigh < 0):
			verdict = "which points to confounding"
		case (o.Control || c.Verdict == ope.Unclear) && (c.Low > 0 || c.High < 0):
			verdict = "which could be chance among so many comparisons"
		case c.Verdict == ope.Unclear:
			verdict = "which could be chance"
		case o.Better == "":
			verdict = "so the outcome is " + string(c.Verdict) + " under the guideline"
		}
		return fmt.Sprintf("%s%s (95%% interval %s), %s", o.Units.Change(c.Value), o.Units.ChangeUnit(), o.Units.ChangeRange(c.Low, c.High), verdict)
	}
	subject := Outcome(o.OutcomeSummary)
	if o.Control {
		subject = "the negative control, " + subject + ","
	}
	return fmt.Sprintf("Over %d sites, the difference in %s between %s and usual care is %s. If it is taken to be the same at every site, it is %s.",
		len(d.Fixed.Sites), subject, d.Fixed.Policy, state(d.Random), state(d.Fixed))
}

// Verdict is a pooled contrast's verdict as a table shows it. A negative control has none.
func (o PooledOutcome) Verdict(c pool.Contrast) string {
	if o.Control {
		return ""
	}
	return Verdict(c.Contrast)
}

// Spread says how far the sites' differences lie apart.
func (o PooledOutcome) Spread(p pool.Pooling) string {
	chance := "p = " + Fixed(p.P, 3)
	if p.P < 0.001 {
		chance = "p < 0.001"
	}
	return fmt.Sprintf("Between sites: standard deviation %s%s, I² %s; Q = %s on %s of freedom, %s.",
		o.Units.bare(ope.Float(math.Sqrt(float64(p.Variance)))), o.Units.ChangeUnit(), Percent(p.I2), Fixed(p.Q, 1), words.Of(len(p.Sites)-1, "degree"), chance)
}

// PartOf returns a site's part in a pooled estimate, and whether it has one.
func PartOf(p pool.Pooling, site string) (pool.Part, bool) {
	at := slices.IndexFunc(p.Sites, func(part pool.Part) bool { return part.Site == site })
	if at < 0 {
		return pool.Part{}, false
	}
	return p.Sites[at], true
}

// WarningKinds names the kinds of warning, notes aside, without their text.
func WarningKinds(warnings []ope.Warning) []string {
	var kinds []string
	for _, w := range warnings {
		if kind := strings.ReplaceAll(w.Code, "_", " "); !w.Note && !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	return kinds
}
