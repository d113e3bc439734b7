package screen

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/policy"
)

// Limits of a plausible guess. In a name of over longName bytes, the keyword must come first.
const maxTreatments, maxOutcomeLevels, longName = 100, 10, 24

// nearlyConstant is the variation under which a column is the last guess for any role.
const nearlyConstant = 0.01

var (
	treatmentName = regexp.MustCompile(`\b(treat|trt|tx|arms?\b|prescri|drug\b|therap|regimen|intervention|exposure|medication\b|antibiotic|rx|group\b|assign)`)
	outcomeName   = regexp.MustCompile(`\b(outcome|death|dead|died|dth|mortal|fail|readmi|relapse|recur|surviv|event|cure|success|response|cost|y\b|los\b)`)
	historyName   = regexp.MustCompile(`\b(prior|prev|previous|past|hx|history|baseline|before|pre)\b`)
)

// Treatments returns the columns that may hold the treatment, likeliest first. Given a
// guideline's treatments, those are the columns that hold the most of them.
func Treatments(t *cohort.Table, named []policy.Treatment) []string {
	return rank(t, func(c *cohort.Column) float64 {
		s := summarize(c)
		if s.distinct < 2 || s.distinct > maxTreatments || c.Kind() == cohort.Date || !s.whole || c.MissingCount() > c.Len()/3 {
			return 0
		}
		score := nameScore(c, treatmentName)
		if a, err := arms.Read(c, nil); err == nil && len(named) > 0 {
			found := len(named) - len(a.Match(named).Lacking)
			if c.Kind() == cohort.Category || score > 0 || found > 2 {
				match := float64(found) / float64(len(named)) * min(1, 0.5+float64(found)/float64(2*len(a.Names)))
				// Of several drug columns with the guideline's levels, the one that varies most.
				varied := variation(c)
				score += 4 * match * min(1, 0.5+2*varied)
				score *= 1 + 0.1*varied
			}
		}
		return score
	})
}

// variation returns the share of c's known values that are not its commonest, among a sample of rows.
func variation(c *cohort.Column) float64 {
	counts, known, most := map[float64]int{}, 0, 0
	for i := 0; i < c.Len(); i += 1 + c.Len()/sampleRows {
		if !c.Missing(i) {
			counts[value(c, i)]++
			known, most = known+1, max(most, counts[value(c, i)])
		}
	}
	return 1 - float64(most)/float64(max(1, known))
}

// Outcomes returns the columns whose names sound like outcomes, likeliest first.
func Outcomes(t *cohort.Table) []string {
	return rank(t, func(c *cohort.Column) float64 {
		if c.Kind() == cohort.Date || len(c.Levels()) > maxOutcomeLevels || Constant(c) {
			return 0
		}
		return nameScore(c, outcomeName)
	})
}

// IDs returns the identifiers, with those that name a person first.
func IDs(t *cohort.Table) []string {
	return rank(t, func(c *cohort.Column) float64 {
		if !Identifier(c) || c.MissingCount() > c.Len()/10 {
			return 0
		}
		switch s, name := summarize(c), nameWords(c); {
		case personName.MatchString(name) || s.hasIDName(c) && personWord.MatchString(name):
			return 3
		case s.hasIDName(c):
			return 2
		case s.distinct == s.known || s.looksSerial(c):
			return 1
		}
		return 0 // free text
	})
}

// nameScore is 0 without the keyword, and else 1 plus the share of the name that it makes up.
func nameScore(c *cohort.Column, keyword *regexp.Regexp) float64 {
	name := nameWords(c)
	at := keyword.FindStringIndex(name)
	if at == nil || historyName.MatchString(name) || at[0] > 0 && len(name) > longName {
		return 0
	}
	return 1 + float64(at[1]-at[0])/float64(len(name))
}

// rank returns the columns that score over 0, best first, but with the nearly constant ones last.
func rank(t *cohort.Table, score func(*cohort.Column) float64) []string {
	scores := map[string]float64{}
	var ranked []string
	for _, c := range t.Columns() {
		if s := score(c); s > 0 {
			if variation(c) < nearlyConstant {
				s /= 100
			}
			scores[c.Name()], ranked = s, append(ranked, c.Name())
		}
	}
	slices.SortStableFunc(ranked, func(a, b string) int { return cmp.Compare(scores[b], scores[a]) })
	return ranked
}
