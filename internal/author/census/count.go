package census

import (
	"slices"

	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/policy"
)

// Counts says what becomes of a cohort's patients under one guideline.
type Counts struct {
	Total        int         `json:"total"`
	Recommended  int         `json:"recommended"`
	Ineligible   int         `json:"ineligible"`
	Undetermined int         `json:"undetermined"`
	Rules        []RuleCount `json:"rules"` // every rule, in order
	// Missing counts the undetermined patients by the input responsible. A patient may be under several.
	Missing []InputCount `json:"missing"`
	// Untreatable counts the undetermined for whom every treatment is avoided.
	Untreatable int `json:"every_treatment_avoided"`
	// Incalculable counts those left undetermined by arithmetic on constants alone.
	Incalculable int        `json:"no_finite_result"`
	Agreement    *Agreement `json:"agreement"` // nil without recorded treatments
	// Unrecorded lists the guideline's treatments that nobody was given.
	Unrecorded []string `json:"unrecorded_treatments"`
}

// RuleCount counts the patients whom a rule decides.
type RuleCount struct {
	Rule            string                `json:"rule"`
	Patients        int                   `json:"patients"`
	Recommendations []RecommendationCount `json:"recommendations"` // the commonest first
}

// RecommendationCount counts a rule's patients who get one recommendation, after `avoid` is applied.
type RecommendationCount struct {
	Recommendation string     `json:"recommendation"`
	Patients       int        `json:"patients"`
	Agreement      *Agreement `json:"agreement"`
}

// InputCount counts the patients whom an input leaves undetermined.
type InputCount struct {
	Input    string `json:"input"`
	Patients int    `json:"patients"`
}

// Agreement says how many of those with a recorded treatment got one that the guideline allows them.
type Agreement struct {
	Treated int `json:"treated"`
	Agreed  int `json:"agreed"`
}

func (a *Agreement) add(b Agreement) { a.Treated, a.Agreed = a.Treated+b.Treated, a.Agreed+b.Agreed }

func sizes(d *policy.Decisions) []int {
	n := make([]int, len(d.Distinct))
	for _, i := range d.Index {
		n[i]++
	}
	return n
}

// Count totals the decisions of p. Given holds the recorded treatments, or is nil.
func Count(p *policy.Policy, d *policy.Decisions, given *arms.Arms) *Counts {
	c := &Counts{Total: len(d.Index), Missing: []InputCount{}, Unrecorded: []string{}}
	var agreements []Agreement
	if given != nil {
		match := given.Match(p.Treatments())
		c.Agreement, c.Unrecorded = &Agreement{}, append(c.Unrecorded, match.Lacking...)
		agreements = agree(d, given, match)
	}
	rules := map[string]int{}
	for i, name := range p.Rules() {
		rules[name], c.Rules = i, append(c.Rules, RuleCount{Rule: name, Recommendations: []RecommendationCount{}})
	}
	byInput := map[string]int{}
	for i, n := range sizes(d) {
		switch decision := d.Distinct[i]; decision.Status {
		case policy.Ineligible:
			c.Ineligible += n
		case policy.Undetermined:
			c.Undetermined += n
			for _, input := range decision.Missing {
				byInput[input] += n
			}
			if decision.AllAvoided {
				c.Untreatable += n
			} else if len(decision.Missing) == 0 {
				c.Incalculable += n
			}
		default:
			c.Recommended += n
			part := RecommendationCount{Recommendation: decision.Action.String(), Patients: n}
			if given != nil {
				part.Agreement = &agreements[i]
				c.Agreement.add(agreements[i])
			}
			rule := &c.Rules[rules[decision.Rule]]
			rule.Patients, rule.Recommendations = rule.Patients+n, append(rule.Recommendations, part)
		}
	}
	for _, rule := range c.Rules {
		slices.SortStableFunc(rule.Recommendations, func(a, b RecommendationCount) int { return b.Patients - a.Patients })
	}
	for _, in := range p.Inputs() {
		if n := byInput[in.Name]; n > 0 {
			c.Missing = append(c.Missing, InputCount{in.Name, n})
		}
	}
	slices.SortStableFunc(c.Missing, func(a, b InputCount) int { return b.Patients - a.Patients })
	return c
}

// agree returns the agreement of each distinct decision.
func agree(d *policy.Decisions, given *arms.Arms, match arms.Match) []Agreement {
	allowed := make([][]bool, len(d.Distinct))
	for i, decision := range d.Distinct {
		allowed[i] = make([]bool, len(given.Names))
		for _, choice := range decision.Action {
			for arm, in := range match.Members(choice) {
				allowed[i][arm] = allowed[i][arm] || in
			}
		}
	}
	agreements := make([]Agreement, len(d.Distinct))
	for row, i := range d.Index {
		if arm := given.Rows[row]; arm >= 0 {
			agreements[i].Treated++
			if allowed[i][arm] {
				agreements[i].Agreed++
			}
		}
	}
	return agreements
}
