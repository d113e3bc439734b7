package pool_test

import (
	"math"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

// agreeing returns three sites at which g clearly lowers y.
func agreeing() []pool.Site {
	return sitesOf([]float64{-0.10, -0.11, -0.09}, []float64{0.01, 0.01, 0.01})
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		better  [3]string
		control bool
		want    ope.Verdict
		code    string
	}{
		{[3]string{"lower", "lower", "lower"}, false, ope.Better, "populations"},
		{[3]string{"higher", "higher", "higher"}, false, ope.Worse, "few_sites"},
		{[3]string{}, false, ope.Lower, "populations"},
		{[3]string{"", "higher", ""}, false, ope.Worse, "better"},
		{[3]string{"", "lower", "lower"}, true, ope.Lower, "control_differs"},
	} {
		sites := agreeing()
		for at, s := range sites {
			s.Result.Outcomes[0].Better = c.better[at]
		}
		sites[0].Result.Outcomes[0].Control = c.control
		res := combine(t, sites)
		for _, got := range res.Contrasts {
			if got.Verdict != c.want || !warned(res, c.code) {
				t.Errorf("%+v: the %s %s is %s, with %v", c, got.Model, got.Scale, got.Verdict, res.Warnings)
			}
		}
	}
}

func TestAVerdictMustStandWithoutThinSites(t *testing.T) {
	for _, c := range []struct {
		others float64
		want   ope.Verdict
	}{{0, ope.Unclear}, {-0.2, ope.Better}} {
		sites := sitesOf([]float64{-0.2, c.others, c.others}, []float64{0.001, 0.02, 0.02})
		sites[0].Result.Contrasts[0].Thin = true
		res := combine(t, sites)
		if d := difference(res, pool.Fixed); d.High >= 0 || d.Verdict != c.want || d.Thin != (c.want == ope.Unclear) || !d.Sites[0].Thin || !warned(res, "thin_site") {
			t.Errorf("with the others at %g: %+v, with %v", c.others, d, res.Warnings)
		}
	}
}

// Sites that list their guidelines in another order take the contrast between them the other way round.
func TestSeveralGuidelines(t *testing.T) {
	sites := sitesOf([]float64{-0.015, -0.015}, []float64{0.01, 0.01})
	add := func(s pool.Site, contrasts ...ope.Contrast) {
		s.Result.Contrasts = append(s.Result.Contrasts, contrasts...)
	}
	add(sites[0], contrast("h", "g", ope.Difference, 0.2, 0.1), contrast("h", "g", ope.Ratio, 2, 0.2))
	add(sites[1], contrast("g", "h", ope.Difference, -0.4, 0.1), contrast("g", "h", ope.Ratio, 1.0/8, 0.1/8))
	res := combine(t, sites)
	d, _ := res.Contrast("h", "g", "y", ope.DR, ope.Difference, pool.Fixed)
	ratio, _ := res.Contrast("h", "g", "y", ope.DR, ope.Ratio, pool.Fixed)
	near(t, "the difference", d.Value, 0.3, 1e-12)
	near(t, "the ratio", ratio.Value, 4, 1e-12)
	const z = 2.241402727604947 // the normal quantile of 1 − 0.05/4
	near(t, "the simultaneous interval", d.SimultaneousHigh, 0.3+z*0.1/math.Sqrt2, 1e-9)
	if usual := difference(res, pool.Fixed); usual.High >= 0 || usual.Verdict != ope.Unclear {
		t.Errorf("a verdict among several must rest on the simultaneous interval: %+v", usual)
	}
}

func TestWarnings(t *testing.T) {
	older := func(a, b *ope.Result) {
		a.ByRule, b.ByRule = []ope.RulePart{{Policy: "g", Rule: "old"}}, []ope.RulePart{{Policy: "g", Rule: "old"}}
		b.Policies[0].Digest = ""
	}
	profile := func(mean ope.Float) []ope.Profile {
		return []ope.Profile{{Covariate: "age", Inside: ope.Summary{Known: 100, Mean: mean}, Outside: ope.Summary{Mean: ope.Float(math.NaN())}}}
	}
	for _, c := range []struct {
		name   string
		change func(a, b *ope.Result)
		want   string // the start of the only warning, or ""
		sites  int
	}{
		{"nothing", func(_, _ *ope.Result) {}, "", 3},
		{"a null se", func(_, b *ope.Result) { b.Contrasts[0].SE = ope.Float(math.NaN()) }, "site2 is left out of the difference", 2},
		{"an se of 0", func(_, b *ope.Result) { b.Contrasts[0].SE = 0 }, "site2 is left out", 2},
		{"an se of rounding error", func(_, b *ope.Result) { b.Contrasts[0].SE = 1e-18 }, "site2 is left out", 2},
		{"no contrasts", func(_, b *ope.Result) { b.Contrasts = nil }, "site2 lacks the difference", 2},
		{"one more outcome", func(_, b *ope.Result) {
			b.Values = append(b.Values, ope.Value{Policy: "g", Outcome: "z", Estimator: ope.DR, Estimate: b.Values[0].Estimate})
		}, "Left unpooled, since only site2", 3},
		{"another digest", func(_, b *ope.Result) { b.Policies[0].Digest = "xyz" }, "The guideline g at site2 differs from the one at site1, in its rules", 3},
		{"a title alone", func(_, b *ope.Result) { b.Policies[0].Title = "T" }, "", 3},
		{"an older file", older, "", 3},
		{"an older file's title", func(a, b *ope.Result) { older(a, b); b.Policies[0].Title = "T" }, "The guideline g at site2 differs from the one at site1, in its title", 3},
		{"an older file's source", func(a, b *ope.Result) { older(a, b); b.Policies[0].Source = "S" }, "The guideline g at site2 differs from the one at site1, in its source", 3},
		{"an older file's rules", func(a, b *ope.Result) { older(a, b); b.ByRule[0].Rule = "new" }, "The guideline g at site2 differs from the one at site1, in the names", 3},
		{"another event", func(_, b *ope.Result) { b.Outcomes[0].Event = []string{"alive"} }, `Outcome "y" is not defined alike`, 3},
		{"one cohort", func(a, b *ope.Result) { a.Profile, b.Profile = profile(60), profile(60) }, "site1 and site2 have the same numbers", 3},
		{"two cohorts", func(a, b *ope.Result) { a.Profile, b.Profile = profile(60), profile(60.01) }, "", 3},
		{"an outlying site", func(_, b *ope.Result) { b.Contrasts[0].Value = 0.1 }, "The sites differ by more than chance", 3},
		{"a site's own", func(_, b *ope.Result) {
			b.Warnings = []ope.Warning{{Code: "leak", Message: "Mind."}, {Code: "date", Message: "Noted.", Note: true}}
		}, "At site2: Mind.", 3},
	} {
		sites := agreeing()
		c.change(sites[0].Result, sites[1].Result)
		res := combine(t, sites)
		var messages []string
		for _, w := range res.Warnings {
			if !w.Note {
				messages = append(messages, w.Message)
			}
		}
		if len(messages) != min(1, len(c.want)) || !strings.HasPrefix(strings.Join(messages, ""), c.want) {
			t.Errorf("%s: warned of %q, want %q", c.name, messages, c.want)
		}
		if got := len(difference(res, pool.Random).Sites); got != c.sites {
			t.Errorf("%s: pooled %d sites, want %d", c.name, got, c.sites)
		}
	}
}

func TestRefusals(t *testing.T) {
	censored := func(r *ope.Result, measure string, horizon ope.Float) {
		r.Outcomes[0].Measure, r.Outcomes[0].Horizon = measure, horizon
	}
	for want, change := range map[string]func(a, b *ope.Result){
		`site2: outcome "y" has the horizon 730, but in site1 it has 365`: func(a, b *ope.Result) { censored(a, ope.Risk, 365); censored(b, ope.Risk, 730) },
		"with the measure time_free, but in site1":                        func(a, b *ope.Result) { censored(a, ope.Risk, 365); censored(b, ope.TimeFree, 365) },
		"is yes/no, with no horizon, but in site1 it is censored":         func(a, _ *ope.Result) { censored(a, ope.Risk, 365) },
		"is a number, with no horizon, but in site1 it is yes/no":         func(_, b *ope.Result) { b.Outcomes[0].YesNo = false },
		"has `better: higher`, but in site1":                              func(_, b *ope.Result) { b.Outcomes[0].Better = "higher" },
		"site2: holds the same result as site1":                           func(a, b *ope.Result) { *b = *a },
		"site2: has no estimates":                                         func(_, b *ope.Result) { b.Values, b.Contrasts = nil, nil },
		"twice: get the file":                                             func(_, b *ope.Result) { b.Values = append(b.Values, b.Values...) },
		"a negative standard error":                                       func(_, b *ope.Result) { b.Values[0].SE = -1 },
		"null or 0 at site2":                                              func(_, b *ope.Result) { b.Values[0].SE, b.Contrasts = 0, nil },
		"nothing in common":                                               func(_, b *ope.Result) { b.Values[0].Policy, b.Contrasts = "h", nil },
	} {
		sites := agreeing()[:2]
		change(sites[0].Result, sites[1].Result)
		if _, err := pool.Combine(sites...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := pool.Combine(agreeing()[0]); err == nil {
		t.Error("one site was pooled")
	}
}
