package pool

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// mostNamed is the number of names that a message lists before it counts the rest.
const mostNamed = 6

// checkSites refuses too few sites, one that has no estimates, and one that comes twice.
func checkSites(sites []Site) error {
	if len(sites) < 2 {
		return errors.New("pooling needs the results of two or more sites")
	}
	var errs []error
	contents, named := map[string]Site{}, map[string]bool{}
	for _, s := range sites {
		if s.Result != nil && s.Result.Blind {
			errs = append(errs, fmt.Errorf("%s: is from a blind run, so it has no estimates: once the study is settled, ask the site to run it without --blind", s.place()))
			continue
		}
		if s.Result == nil || len(s.Result.Values)+len(s.Result.Contrasts) == 0 {
			errs = append(errs, fmt.Errorf("%s: has no estimates, like the output of `ope overlap` or `ope support`: %s", s.place(), makeResult))
			continue
		}
		// The counts and estimates tell a copy, however it is laid out or compressed.
		content, err := json.Marshal(ope.Result{Patients: s.Result.Patients, Values: s.Result.Values, Contrasts: s.Result.Contrasts})
		switch first, repeated := contents[string(content)]; {
		case err != nil:
			return err
		case repeated && first.place() == s.place():
			errs = append(errs, fmt.Errorf("%s: is given twice, so its patients would count twice: give each site once", s.place()))
		case repeated:
			errs = append(errs, fmt.Errorf("%s: holds the same result as %s, so its patients would count twice: give each site once", s.place(), first.place()))
		case named[s.Name]:
			errs = append(errs, fmt.Errorf("%s: another site is named %q too: rename one", s.place(), s.Name))
		default:
			contents[string(content)], named[s.Name] = s, true
		}
	}
	return errors.Join(errs...)
}

// checkShared refuses sites that have no guideline's estimate to pool. Usual care alone is not enough,
// since every result has it.
func checkShared(sites []Site, all, pooled []*group) error {
	ofGuideline := func(g *group) bool { return g.policy != ope.UsualCare }
	if slices.ContainsFunc(pooled, ofGuideline) {
		return nil
	}
	for _, g := range all {
		if ofGuideline(g) && len(g.sites()) > 1 {
			return fmt.Errorf("nothing can be pooled: %s has a standard error that is null or 0 at %s, and nothing else has one at two sites; "+
				"add a site, or choose an outcome that varies there", g.key, words.List(g.unusable, mostNamed))
		}
	}
	var text strings.Builder
	for _, s := range sites {
		guidelines, outcomes := s.estimated()
		fmt.Fprintf(&text, "\n  %s has %s, for %s", s.place(), words.Quoted(guidelines, mostNamed), words.Quoted(outcomes, mostNamed))
	}
	return fmt.Errorf("the sites have nothing in common: no two estimate the same guideline for the same outcome%s\n"+
		"Give the guideline's file one name at every site, and the outcome one `name` in every study file", text.String())
}

// setOutcomes describes the pooled outcomes, and refuses one that is not the same thing at every site.
func (res *Result) setOutcomes(sites []Site, pooled []*group) error {
	var names []string
	for _, g := range pooled {
		names = appendNew(names, g.outcome)
	}
	var errs []error
	for _, name := range names {
		var versions []version
		for _, s := range sites {
			if o, ok := s.outcome(name); ok {
				versions = append(versions, version{s, o})
			}
		}
		errs = append(errs, checkAlike(versions))
		res.Outcomes = append(res.Outcomes, res.reconcile(name, versions))
	}
	return errors.Join(errs...)
}

// A version is an outcome as one site defines it.
type version struct {
	site Site
	ope.OutcomeSummary
}

func (v version) kind() string {
	switch {
	case v.Measure != "":
		return "censored, with the measure " + v.Measure
	case v.YesNo:
		return "yes/no, with no horizon"
	}
	return "a number, with no horizon"
}

// checkAlike returns an error for the first site whose outcome conflicts with an earlier site's.
func checkAlike(versions []version) error {
	for at, v := range versions {
		for _, first := range versions[:at] {
			var here, there, keys string
			switch {
			case v.kind() != first.kind():
				here, there, keys = "is "+v.kind(), "is "+first.kind(), "`event`, `time` and `measure`"
			case v.Horizon != first.Horizon:
				here, there, keys = fmt.Sprintf("has the horizon %v", v.Horizon), fmt.Sprintf("has %v", first.Horizon), "`horizon`, in the same unit of time"
			case v.Better != "" && first.Better != "" && v.Better != first.Better:
				here, there, keys = "has `better: "+v.Better+"`", "has `better: "+first.Better+"`", "`event` and `better`"
			default:
				continue
			}
			return fmt.Errorf("%s: outcome %q %s, but in %s it %s: run every site with the same %s", v.site.place(), v.Name, here, first.site.place(), there, keys)
		}
	}
	return nil
}

// reconcile makes one outcome of versions that do not conflict. A site that gives it no direction takes
// the others', and it is a negative control if any site says so.
func (res *Result) reconcile(name string, versions []version) Outcome {
	if len(versions) == 0 {
		return Outcome{Name: name}
	}
	first := versions[0]
	o := Outcome{
		Name: name, YesNo: first.YesNo, Event: first.Event, Column: first.Column,
		Time: first.Time, Horizon: first.Horizon, Measure: first.Measure, Competing: first.Competing,
	}
	var controls, undirected, definitions, described []string
	for _, v := range versions {
		if v.Control {
			controls = append(controls, v.site.Name)
		}
		if v.Better == "" {
			undirected = append(undirected, v.site.Name)
		} else {
			o.Better = v.Better
		}
		if d := v.definition(); !slices.Contains(definitions, strings.ToLower(d)) {
			definitions, described = append(definitions, strings.ToLower(d)), append(described, v.site.Name+" has "+d)
		}
	}
	if len(definitions) > 1 {
		o.Event, o.Competing = nil, nil
		res.warn("outcome_differs", "Outcome %q is not defined alike at every site: %s. Check that these mean the same; if not, the pooled figures mean nothing.",
			name, strings.Join(described, "; "))
	}
	if controls != nil {
		o.Control, o.Better = true, ""
	}
	if controls != nil && len(controls) < len(versions) {
		res.warn("control_at_some_sites", "Outcome %q is a negative control only at %s, and is pooled as one. If treatment can affect it, take `control` out of the study there.",
			name, words.List(controls, mostNamed))
	} else if o.Better != "" && undirected != nil {
		res.note("better", "Outcome %q has no `better` at %s. The verdicts take %s as better, as the other sites do.", name, words.List(undirected, mostNamed), o.Better)
	}
	return o
}

// definition gives the parts of an outcome that sites may word differently and yet mean the same by.
func (v version) definition() string {
	text := "no `event`"
	if len(v.Event) > 0 {
		text = "the event " + words.Quoted(slices.Sorted(slices.Values(v.Event)), len(v.Event))
	}
	if len(v.Competing) > 0 {
		text += ", competing with " + words.Quoted(slices.Sorted(slices.Values(v.Competing)), len(v.Competing))
	}
	if v.Time != "" {
		text += fmt.Sprintf(", timed by %q", v.Time)
	}
	return text
}
