package pool

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

func (res *Result) warn(code, format string, args ...any) {
	res.Warnings = append(res.Warnings, Warning{Warning: ope.Warning{Code: code, Message: fmt.Sprintf(format, args...)}})
}

func (res *Result) note(code, format string, args ...any) {
	res.Warnings = append(res.Warnings, Warning{Warning: ope.Warning{Code: code, Message: fmt.Sprintf(format, args...), Note: true}})
}

// warnOfGuidelines warns of each site whose guideline differs from an earlier site's of the same name.
func (res *Result) warnOfGuidelines(sites []Site) {
	var undigested []string
	for _, p := range res.Policies {
		having := slices.DeleteFunc(slices.Clone(sites), func(s Site) bool {
			_, ok := s.policy(p.Name)
			return !ok || p.Name == ope.UsualCare
		})
		var agreed []Site
		for _, s := range having {
			if own, _ := s.policy(p.Name); own.Digest == "" {
				undigested = appendNew(undigested, s.Name)
			}
			at := slices.IndexFunc(agreed, func(other Site) bool { return difference(p.Name, other, s) != "" })
			if at < 0 {
				agreed = append(agreed, s)
				continue
			}
			res.warn("guideline_differs", "The guideline %s at %s differs from the one at %s, in %s, so the pool may mix two guidelines. "+
				"Run one file, with the same params, at every site.", p.Name, s.Name, agreed[at].Name, difference(p.Name, agreed[at], s))
		}
	}
	if undigested != nil {
		res.note("no_digest", "The guidelines of %s have no digest, so only their titles, sources and rule names were compared. "+
			"Check that every site ran the same rules and params.", words.List(undigested, mostNamed))
	}
}

// difference says in what two sites' guidelines of one name differ, or "" if the results show nothing.
func difference(name string, a, b Site) string {
	p, _ := a.policy(name)
	q, _ := b.policy(name)
	switch rules, others := a.rules(name), b.rules(name); {
	case p.Digest != "" && p.Digest == q.Digest:
		return ""
	case p.Digest != "" && q.Digest != "":
		return "its rules or params"
	case p.Title != q.Title:
		return "its title"
	case p.Source != q.Source:
		return "its source"
	case rules != nil && others != nil && !slices.Equal(rules, others):
		return "the names of its rules"
	}
	return ""
}

func (s Site) rules(policy string) (names []string) {
	for _, part := range s.Result.ByRule {
		if part.Policy == policy {
			names = appendNew(names, part.Rule)
		}
	}
	return names
}

// warnOfOneCohort warns of two results that seem to be runs on one cohort, with other seeds or settings.
func (res *Result) warnOfOneCohort(sites []Site) {
	for at, s := range sites {
		if first := slices.IndexFunc(sites[:at], func(other Site) bool { return sameCohort(s.Result, other.Result) }); first >= 0 {
			res.warn("same_cohort", "%s and %s have the same numbers of patients and the same covariate means, so they seem to be one cohort. "+
				"Its patients then count twice, and the intervals are too narrow: leave one out.", sites[first].Name, s.Name)
		}
	}
}

// sameCohort reports whether two results count the same analysed patients on each treatment, and agree
// on the mean of every covariate that they share, of which there is at least one.
func sameCohort(a, b *ope.Result) bool {
	const rounding = 1e-9
	if !slices.EqualFunc(a.Treatments, b.Treatments, func(s, t ope.TreatmentCount) bool { return s.Analysed == t.Analysed }) {
		return false
	}
	total := func(p ope.Profile) (sum float64) {
		for _, side := range []ope.Summary{p.Inside, p.Outside} {
			if side.Known > 0 {
				sum += float64(side.Known) * float64(side.Mean)
			}
		}
		return sum
	}
	shared := false
	for _, p := range a.Profile {
		at := slices.IndexFunc(b.Profile, func(q ope.Profile) bool { return q.Covariate == p.Covariate && q.Level == p.Level })
		if at < 0 {
			continue
		}
		if !(math.Abs(total(p)-total(b.Profile[at])) <= rounding*math.Abs(total(p))) {
			return false
		}
		shared = true
	}
	return shared
}

// warnOfOmissions names, for each site, the estimates that it is not part of.
func (res *Result) warnOfOmissions(sites []Site, all []*group) {
	const few = 3 // estimates have long names
	for _, s := range sites {
		var unusable, lacking, alone []string
		for _, g := range all {
			switch {
			case slices.Contains(g.unusable, s.Name):
				unusable = appendNew(unusable, g.name(all, s.Name))
			case !slices.Contains(g.sites(), s.Name) && len(g.parts) > 1:
				lacking = appendNew(lacking, g.String())
			case len(g.parts) == 1 && g.parts[0].Site == s.Name:
				alone = appendNew(alone, g.name(all, g.unusable...))
			}
		}
		if unusable != nil {
			res.warn("site_left_out", "%s is left out of %s, where its standard error is null or 0. If nobody there had the event, or the guideline "+
				"changes nothing there, the other sites overstate the risk or the difference.", s.Name, words.List(unusable, few))
		}
		if lacking != nil {
			res.warn("site_lacks", "%s lacks %s, so the pool of each is of the other sites. To include it, run the same guidelines and outcomes there, under the same names.",
				s.Name, words.List(lacking, few))
		}
		if alone != nil {
			res.warn("not_pooled", "Left unpooled, since only %s has a usable estimate: %s. Guidelines are matched by their files' names, and outcomes by theirs.",
				s.Name, words.List(alone, few))
		}
	}
}

// name names the estimate, with its estimator if the sites can be weighed for the doubly robust one.
func (g *group) name(all []*group, sites ...string) string {
	dr := g.key
	dr.estimator = ope.DR
	at := slices.IndexFunc(all, func(other *group) bool { return other.key == dr })
	if at >= 0 && slices.ContainsFunc(sites, func(s string) bool { return !slices.Contains(all[at].unusable, s) }) {
		return g.String() + " by " + g.estimator
	}
	return g.String()
}

// warnOfThinSites warns once of each site that has a thin contrast.
func (res *Result) warnOfThinSites() {
	var sites []string
	contrasts := map[string][]string{}
	for _, c := range res.Contrasts {
		for _, p := range c.Sites {
			if p.Thin {
				sites = appendNew(sites, p.Site)
				contrasts[p.Site] = appendNew(contrasts[p.Site], fmt.Sprintf("%s against %s for %q", c.Policy, c.Baseline, c.Outcome))
			}
		}
	}
	for _, site := range sites {
		res.warn("thin_site", "At %s, too few patients or events bear on %s. Its interval is too narrow, so it weighs too much in the pool, "+
			"and a pooled verdict stands only if the other sites reach it too. Pool again without it, to see what it changes.", site, words.List(contrasts[site], mostNamed))
	}
}

// warnOfDifferences warns of sites that differ beyond chance, and of a negative control that differs
// between policies. Each test allows for the number of doubly robust differences that it is made on.
func (res *Result) warnOfDifferences() {
	differences := slices.DeleteFunc(slices.Clone(res.Contrasts), func(c Contrast) bool {
		return c.Model != Fixed || c.Estimator != ope.DR || c.Scale != ope.Difference
	})
	var varied, controls []string
	for _, c := range differences {
		if float64(c.P) < alpha/float64(len(differences)) {
			varied = append(varied, key{c.Policy, c.Baseline, c.Outcome, c.Estimator, c.Scale}.String())
		}
		// With no confounding a control's difference is 0 at every site, so the fixed model is the right test.
		if res.outcome(c.Outcome).Control && !c.Thin && (c.SimultaneousLow > 0 || c.SimultaneousHigh < 0) {
			controls = appendNew(controls, c.Outcome)
		}
	}
	if varied != nil {
		res.warn("sites_differ", "The sites differ by more than chance on %s. The fixed model does not hold there: read the random one, "+
			"and look for what sets the sites apart.", words.List(varied, 3))
	}
	for _, name := range controls {
		res.warn("control_differs", "The negative control %q differs between policies when the sites are pooled, although treatment cannot affect it. "+
			"The other results are likely confounded too. At each site, add what drives both treatment and that outcome as a column.", name)
	}
}

// addSites describes the sites, and passes on their warnings.
func (res *Result) addSites(sites []Site) {
	for _, s := range sites {
		n := s.Result.Patients
		res.Sites = append(res.Sites, SiteSummary{s.Name, n.Analysed, n.InRegion, append([]ope.Warning{}, s.Result.Warnings...)})
		for _, w := range s.Result.Warnings {
			if !w.Note {
				w.Message = "At " + s.Name + ": " + strings.TrimSpace(w.Message)
				res.Warnings = append(res.Warnings, Warning{w, s.Name})
			}
		}
	}
}

// describeLimits says what holds of every pool, and of every small one.
func (res *Result) describeLimits() {
	const enoughSites = 5
	fewest := len(res.Sites)
	for _, v := range res.Values {
		fewest = min(fewest, len(v.Sites))
	}
	for _, c := range res.Contrasts {
		fewest = min(fewest, len(c.Sites))
	}
	if fewest < enoughSites {
		res.note("few_sites", "With under %d sites in an estimate, the variance between sites is barely known, and so is I². The random model's interval is wide for that reason.", enoughSites)
	}
	res.note("populations", "Each site has its own region, so the pooled figures average different populations.")
}
