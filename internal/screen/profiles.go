package screen

import (
	"regexp"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/screen/rowhash"
)

// significance is the chance below which a pattern among the rows is not put down to luck.
const significance = 1e-3

// beyondChance reports whether so many successes in n trials are too many for a chance of p each.
func beyondChance(successes, n int, p float64) bool {
	return successes > 0 && p < 1 && distuv.Binomial{N: float64(n), P: p}.Survival(float64(successes-1)) < significance
}

// Profiles tally the sets of rows that agree in every column but the treatment and the outcomes.
// Where such rows are different patients or visits, their treatments and outcomes differ about as
// often as any two rows' do. Where they are one record written twice, they do not.
type profiles struct {
	columns []*cohort.Column // that make a profile
	// Of the profiles that more than one row has, so many have one treatment, one outcome, and both.
	recurring, oneTreatment, oneOutcome, pure int
	// The chances that any two rows agree in treatment and in outcomes.
	treatmentChance, outcomeChance float64
	profile                        []uint64 // each row's hash of columns
}

func findProfiles(d *Data) *profiles {
	p, n := &profiles{}, d.Table.Len()
	if d.Treatment == nil || len(d.Outcomes) == 0 {
		return p
	}
	var outcomes []*cohort.Column
	for _, o := range d.Outcomes {
		outcomes = append(outcomes, o.Column)
		if o.Time != nil {
			outcomes = append(outcomes, o.Time)
		}
	}
	p.columns = slices.DeleteFunc(d.Table.Columns(), func(c *cohort.Column) bool { return c == d.Treatment || slices.Contains(outcomes, c) })
	if d.ID != nil && len(d.ID.Levels()) == n && allDiffer(d.ID) {
		return p
	}
	// A row's number, the day it was exported, or a dose that is ignored, may differ between the rows of one visit.
	id := patientColumn(d)
	p.columns = slices.DeleteFunc(p.columns, func(c *cohort.Column) bool {
		return loadDate(c) || c.Kind() != cohort.Date && c != id &&
			(slices.Contains(d.Ignored, c) || slices.Contains(d.Dropped, c) && allDiffer(c))
	})
	p.profile = rowhash.Of(n, p.columns...)
	treatment, outcome := rowhash.Of(n, d.Treatment), rowhash.Of(n, outcomes...)
	type set struct{ recurs, treatments, outcomes bool }
	sets := make([]set, n) // each at its first row
	for i, first := range rowhash.FirstAlike(p.profile) {
		if int(first) != i {
			s := sets[first]
			sets[first] = set{true, s.treatments || treatment[i] != treatment[first], s.outcomes || outcome[i] != outcome[first]}
		}
	}
	for _, s := range sets {
		if s.recurs {
			p.recurring++
			p.oneTreatment += oneIf(!s.treatments)
			p.oneOutcome += oneIf(!s.outcomes)
			p.pure += oneIf(!s.treatments && !s.outcomes)
		}
	}
	if p.recurring > 0 {
		p.treatmentChance, p.outcomeChance = rowhash.Agreement(treatment), rowhash.Agreement(outcome)
	}
	return p
}

var loadName = regexp.MustCompile(`\b(extract|export|load|import|etl|batch|refresh|snapshot|download|pull)`)

// loadDate reports whether c says when a row was copied, and so nothing of the patient.
func loadDate(c *cohort.Column) bool {
	return c.Kind() == cohort.Date && loadName.MatchString(nameWords(c))
}

// allDiffer reports whether no two rows of c are alike.
func allDiffer(c *cohort.Column) bool {
	return len(rowhash.Frequencies(rowhash.Of(c.Len(), c))) == c.Len()
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// nearlyAlways reports whether the profiles that do not agree are at most a quarter of what chance gives.
func (p *profiles) nearlyAlways(agree int, chance float64) bool {
	return float64(p.recurring-agree) <= float64(p.recurring)*(1-chance)/4
}
