package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// A regionWriter words whom the findings hold for, and who is left out.
type regionWriter struct{ *writer }

// roomForRules is about how many characters a list of the region's rules may take before it is abridged.
const roomForRules = 360

// nearlyAll is the percentage of the cohort over which the region is called nearly everyone.
const nearlyAll = 97

// whom says for whom the findings hold, and who is left out. Between them the two passages state the region.
func (w regionWriter) whom() (holdsFor, leftOut Passage) {
	n := w.Patients
	required, excluded, both := w.region()
	holdsFor = Passage{Sentence: w.headCount() + ".", Lines: required}
	switch {
	case len(required) > 0 && 100*w.flow.Region.Low > nearlyAll*w.flow.Total.High: // or the list is taken for a narrow population
		holdsFor.Sentence = "Nearly everyone: " + w.headCount() + ". Each of them fits" + choose(both, ":", " at least one of these broad descriptions:")
	case len(required) > 0:
		holdsFor.Sentence = w.headCount() + ". It holds for anyone " + choose(len(excluded) > 0 || n.Analysed < n.Total, "not left out below ", "") +
			"who fits" + choose(both, ":", " one of these:")
	case n.InRegion < n.Total:
		holdsFor.Sentence = w.headCount() + ": all but those left out below."
	}
	if s := w.Sampling; s != nil && !s.Equal {
		holdsFor.After = "Rates and averages are weighted to stand for the population. Numbers of patients are plain counts."
	}
	if n.InRegion == n.Total {
		return holdsFor, leftOut
	}
	return holdsFor, w.leftOut(len(required) > 0, both, excluded)
}

// leftOut lists the groups for which evidence is lacking, and then the other reasons for being left out.
func (w regionWriter) leftOut(described, both bool, excluded []string) Passage {
	n, lead := w.Patients, "It "+choose(w.Blind, "would say", "says")+" nothing of"
	var others []string
	add := func(count int, why string) {
		if count > 0 {
			others = append(others, w.limit.Count(count).Of(w.noun)+" "+why+".")
		}
	}
	add(n.Ineligible, "not eligible"+w.ineligible())
	add(n.Undetermined, "with no recommendation, as "+undetermined(w.Result))
	add(n.NoTreatment, "with no treatment recorded")
	add(n.ZeroWeight, "with a sampling weight of 0")
	if n.InRegion == n.Analysed {
		if len(others) == 1 {
			return Passage{Sentence: lead + " " + others[0]}
		}
		return Passage{Sentence: lead + ":", Lines: others}
	}
	var who []string
	if described {
		who = append(who, choose(both, "misses either list above", "fits none of the descriptions above"))
	}
	if len(excluded) > 0 {
		who = append(who, choose(len(excluded) > 1, "fits one of:", "fits this:"))
	}
	return Passage{
		Sentence: fmt.Sprintf("%s %s for whom evidence is lacking, as %s. That is anyone who %s%s",
			lead, w.flow.Outside.Of(w.noun), lacking(w.Result), strings.Join(who, ", or "), choose(len(excluded) == 0, ".", "")),
		Lines: excluded, RunIn: true,
		After: strings.Join(names.Of(others, func(other string) string { return "Also left out: " + other }), " "),
	}
}

func (w regionWriter) headCount() string {
	n := w.Patients
	whom := phrase.Whom(w.Result, w.limit, n.InRegion, w.flow.Region, n.Clusters)
	where := choose(w.Suggestion != nil, "held out for the test", "in the records")
	if n.InRegion == n.Total {
		return "All " + whom + " " + where
	}
	total := choose(w.noun == "patient", w.flow.Total.String(), w.flow.Total.Of(w.noun))
	return fmt.Sprintf("%s, %s of the %s %s", whom, w.limit.ShareOf(n.InRegion, n.Total, w.flow.Total), total, where)
}

// region returns the region's rules as what a patient must fit, and the groups that are left out. Together
// they are exact, or else they say that they are not. A patient must fit one required line or, under both, each.
func (w regionWriter) region() (required, excluded []string, both bool) {
	support, coverage, err := w.Wording(int(w.limit))
	if err != nil {
		return nil, []string{"the conditions that the details give"}, false
	}
	statements := []wording.Statement{coverage, support}
	if w.Coverage == nil {
		statements = statements[1:]
	}
	var lists [][]string
	for _, s := range statements {
		slices.SortStableFunc(s.Clauses, func(a, b wording.Clause) int { return cmp.Compare(b.Share, a.Share) })
		groups, alternatives := exclusions(w.Result, s)
		excluded = append(excluded, groups...)
		if len(alternatives) > 0 {
			lists = append(lists, w.abridge(alternatives))
		}
	}
	switch len(lists) {
	case 1:
		required = lists[0]
	case 2:
		required = []string{"one of: " + strings.Join(lists[0], "; "), "and one of: " + strings.Join(lists[1], "; ")}
	}
	if len(required)+len(excluded) == 0 {
		return nil, []string{"the conditions that the details give"}, false
	}
	return required, w.abridge(excluded), len(lists) == 2
}

// exclusions restates s as the groups that it leaves out, since those are what a reader looks for. Where
// that would be the harder to read, it returns the alternatives that a patient must fit.
func exclusions(res *ope.Result, s wording.Statement) (groups, alternatives []string) {
	all := func(tests []wording.Test) string { return strings.Join(phrase.Tests(res, tests), " and ") }
	if s.Except {
		return names.Of(s.Clauses, func(c wording.Clause) string { return all(slices.Concat(s.Common, c.Tests)) }), nil
	}
	each := func(tests []wording.Test) []string {
		return names.Of(tests, func(t wording.Test) string { return all([]wording.Test{t.Not()}) })
	}
	groups = each(s.Common)
	// To fit no clause is to fail every lone test, and some test of each longer clause.
	var failed []wording.Test
	var longer []wording.Clause
	for _, c := range s.Clauses {
		if len(c.Tests) == 1 {
			failed = append(failed, c.Tests[0].Not())
		} else {
			longer = append(longer, c)
		}
	}
	switch {
	case len(longer) > 1:
		return groups, names.Of(s.Clauses, func(c wording.Clause) string { return all(c.Tests) })
	case len(longer) == 1 && len(failed) == 0:
		return append(groups, each(longer[0].Tests)...), nil
	case len(longer) == 1:
		return append(groups, all(failed)+" together with ("+strings.Join(each(longer[0].Tests), ", or ")+")"), nil
	case len(failed) > 0:
		return append(groups, all(failed)), nil
	}
	return groups, nil
}

// abridge keeps as many whole items as there is room for, and at least one. It says so if any is left off.
func (w regionWriter) abridge(items []string) []string {
	used := 0
	for at, item := range items {
		used += len(item)
		if at > 0 && used > roomForRules {
			w.abridged = true
			return append(items[:at:at], fmt.Sprintf("and %d more (this list is abridged: the details have it whole)", len(items)-at))
		}
	}
	return items
}

// lacking says why the records cannot speak for the patients outside the region.
func lacking(res *ope.Result) string {
	n := res.Patients
	if n.InSupport == n.InRegion {
		return "patients like them are rare"
	}
	var treatments []string
	for _, l := range res.LeftOut {
		// A gap of a few patients is no part of the reason.
		if name := phrase.Treatment(res, l.Treatment); 10*l.Patients >= res.LeftOut[0].Patients && !slices.Contains(treatments, name) {
			treatments = append(treatments, name)
		}
	}
	text := "patients like them " + choose(n.InSupport < n.Analysed, "are rare or ", "") + "seldom got what is recommended"
	if len(treatments) > 0 {
		text += " (" + words.List(treatments, 2) + ")"
	}
	return text
}

// ineligible names the conditions that the ineligible fail, the commonest first.
func (w regionWriter) ineligible() string {
	by := slices.Clone(w.Patients.IneligibleBy)
	slices.SortStableFunc(by, func(a, b ope.Exclusion) int { return cmp.Compare(b.Patients, a.Patients) })
	var conditions []string
	for _, e := range by {
		if condition := phrase.Criterion(w.Result, e.Condition); e.Patients > 0 && !slices.Contains(conditions, condition) {
			conditions = append(conditions, condition)
		}
	}
	if len(conditions) == 0 {
		return ""
	}
	return ", as " + choose(len(w.candidates) > 1 && w.Suggestion == nil, "a", "the") + " guideline requires: " + strings.Join(w.abridge(conditions), "; ")
}

func undetermined(res *ope.Result) string {
	by := res.Patients.UndeterminedBy
	if len(by) == 0 {
		return "the guideline rules out every treatment"
	}
	blamed := 0
	for _, u := range by {
		blamed += u.Patients
	}
	inputs := names.Of(by, func(u ope.InputCount) string { return phrase.Column(res, u.Input) })
	return "something that the guideline needs was not recorded (" + words.List(inputs, mostNamed) + ")" +
		choose(blamed < res.Patients.Undetermined, ", or it rules out every treatment", "")
}
