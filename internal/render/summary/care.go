package summary

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// care says what up to two guidelines advise in the region, and what was given there.
func (w *writer) care() string {
	if len(w.Agreement) == 0 {
		return ""
	}
	var sentences []string
	for _, p := range w.candidates {
		if len(w.candidates) > 2 || w.isTreatment(p.Name) || w.Suggestion != nil && p.Name == w.Suggestion.Policy {
			continue
		}
		if mix := w.mix(p.Name, " for ", func(a ope.Agreement) string { return w.action(a.Recommendation) }); mix != "" {
			sentences = append(sentences, capital(w.called(p.Name))+" advises "+mix+".")
		}
	}
	if mix := w.mix(w.Agreement[0].Policy, " to ", func(a ope.Agreement) string { return phrase.Treatment(w.Result, a.Given) }); mix != "" {
		sentences = append(sentences, "Usual care gave "+mix+".")
	}
	if len(sentences) > 0 && w.Patients.InRegion < w.Patients.Total {
		sentences = append(sentences, "(Percentages are of those included in the study.)")
	}
	return strings.Join(sentences, " ")
}

// mix lists the commonest groups of a policy's table of recommended against given, with their shares. If any
// cell is masked, the shares come from the cells as the report rounds them, so they tell nothing more.
func (w *writer) mix(policy, link string, group func(ope.Agreement) string) string {
	masked := slices.ContainsFunc(w.Agreement, func(a ope.Agreement) bool { return w.limit.Small(a.Patients) })
	counts, named, total := map[string]int{}, map[string]bool{}, 0
	for _, a := range w.Agreement {
		if a.Policy != policy {
			continue
		}
		n, step := a.Patients, w.limit.Step()
		if w.limit.Small(n) {
			n = int(w.limit) / 2
		} else {
			named[group(a)] = true
			if masked {
				n = max(1, (n+step/2)/step) * step
			}
		}
		counts[group(a)] += n
		total += n
	}
	order := slices.SortedFunc(maps.Keys(named), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	var parts []string
	for _, name := range order[:min(len(order), mostNamed+1)] {
		share := fmt.Sprintf("%s%.0f%%", choose(masked, "about ", ""), 100*float64(counts[name])/float64(total))
		switch {
		case len(counts) == 1:
			share = "all"
		case 100*counts[name] < total:
			share = "under 1%"
		case 100*counts[name] > 99*total:
			share = "over 99%"
		}
		parts = append(parts, name+link+share)
	}
	if len(parts) > 0 && len(parts) < len(counts) {
		parts = append(parts, "something else"+link+"the rest")
	}
	return strings.Join(parts, ", ")
}

// portion matches one part of an action that shares its patients out, such as "50% NIT, 50% SXT".
var portion = regexp.MustCompile(`(?:^|, )([\d.]+%|\d+/\d+) ((?:` + "`[^`]*`" + `|\([^)]*\)|[^,])+)`)

// action words a recommendation so that a mixture is not read as several drugs for one patient.
func (w *writer) action(text string) string {
	label := func(text string) string { return strings.ReplaceAll(phrase.Treatment(w.Result, text), "`", "") }
	var shares, treatments []string
	for _, m := range portion.FindAllStringSubmatch(text, -1) {
		shares, treatments = append(shares, m[1]), append(treatments, label(m[2]))
	}
	if len(shares) < 2 {
		return label(text)
	}
	split := choose(len(slices.Compact(slices.Clone(shares))) == 1, "evenly", words.List(shares, len(shares)))
	return "either " + strings.Join(treatments, " or ") + " (split " + split + ")"
}

// isTreatment reports whether a policy goes by the name of the one treatment that it advises.
func (w *writer) isTreatment(policy string) bool {
	advises := false
	for _, a := range w.Agreement {
		if a.Policy == policy {
			if !strings.EqualFold(w.action(a.Recommendation), phrase.Policy(w.Result, policy)) {
				return false
			}
			advises = true
		}
	}
	return advises
}
