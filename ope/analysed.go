package ope

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/policy"
)

// analyseWithPolicies keeps the rows that have a treatment, and a recommendation from every policy.
func (r *run) analyseWithPolicies() error {
	eligible := make([]int, len(r.plans))
	blamed, incalculable := map[string]int{}, false
	var inputs []string
	err := r.analyse(func(i int) status {
		if r.arms.Rows[i] < 0 {
			return noTreatment
		}
		s := outsideSupport
		inputs = inputs[:0]
		for k, p := range r.plans {
			switch d := &p.decisions[p.decision(i)]; {
			case p.policy == nil || d.Status == policy.Recommended:
				eligible[k]++
			case d.Status == policy.Ineligible:
				s = ineligible
			default:
				s = min(s, undetermined)
				inputs = append(inputs, d.Missing...)
				incalculable = incalculable || len(d.Missing) == 0 && !d.AllAvoided
			}
		}
		if s == undetermined {
			slices.Sort(inputs)
			for _, input := range slices.Compact(inputs) {
				blamed[input]++
			}
		}
		return s
	})
	for k, p := range r.plans {
		summary := PolicySummary{Name: p.name, Eligible: eligible[k]}
		if p.policy != nil {
			summary.Title, summary.Source = p.policy.Title(), p.policy.Source()
		}
		r.result.Policies = append(r.result.Policies, summary)
	}
	if why := r.blame(blamed, incalculable); err != nil && why != "" {
		return fmt.Errorf("%w\n%s", err, why)
	}
	return err
}

// manyUndetermined is the share past which leaving them out may change whom the result is about.
const manyUndetermined = 0.05

// blame reports the undetermined rows, and returns what it said.
func (r *run) blame(blamed map[string]int, incalculable bool) string {
	n := &r.result.Patients
	if n.Undetermined == 0 {
		return ""
	}
	for _, input := range sortedKeys(blamed) {
		n.UndeterminedBy = append(n.UndeterminedBy, InputCount{input, blamed[input]})
	}
	slices.SortStableFunc(n.UndeterminedBy, func(a, b InputCount) int { return cmp.Compare(b.Patients, a.Patients) })
	why, cure := "every treatment is avoided for them", "give the guideline a rule for that case, such as one with `is missing`"
	if incalculable {
		why, cure = "arithmetic on the guideline's constants has no finite result", "look for a division by a param that is zero"
	} else if len(blamed) > 0 {
		var parts []string
		for _, b := range n.UndeterminedBy {
			parts = append(parts, fmt.Sprintf("%s (%s)", b.Input, words.Count(b.Patients)))
		}
		why = "missing inputs are " + words.List(parts, 6)
	}
	report := r.note
	if float64(n.Undetermined) > manyUndetermined*float64(n.Undetermined+n.Analysed) {
		report = r.warn
	}
	report("undetermined", "Left out as undetermined, with no recommendation: %s; %s. To keep them, %s.",
		words.Of(n.Undetermined, "patient"), why, cure)
	return r.result.Warnings[len(r.result.Warnings)-1].Message
}

// analyse gives each row its first status, and counts them.
func (r *run) analyse(classify func(row int) status) error {
	r.status = make([]status, r.table.Len())
	r.analysed = make([]int, 0, r.table.Len())
	var counts [inRegion]int
	for i := range r.status {
		r.status[i] = classify(i)
		if counts[r.status[i]]++; r.status[i] == outsideSupport {
			r.analysed = append(r.analysed, i)
		}
	}
	n := &r.result.Patients
	n.NoTreatment, n.Ineligible, n.Undetermined, n.Analysed = counts[noTreatment], counts[ineligible], counts[undetermined], len(r.analysed)
	switch {
	case n.Total < fewestPatients:
		return noEvidence("%s has only %s, and at least %d are needed", r.table.Name(), words.Of(n.Total, "row"), fewestPatients)
	case n.Analysed < fewestPatients:
		return noEvidence("only %d of the %s of %s can be analysed, and at least %d are needed: %s have no %s, %s are ineligible and %s undetermined",
			n.Analysed, words.Of(n.Total, "row"), r.table.Name(), fewestPatients,
			words.Count(n.NoTreatment), r.needed(), words.Count(n.Ineligible), words.Count(n.Undetermined))
	}
	return nil
}

// needed names what a row must have to be analysed at all.
func (r *run) needed() string {
	if r.labels != nil {
		return "label"
	}
	return "treatment"
}
