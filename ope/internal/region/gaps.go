package region

import (
	"context"
	"slices"

	"github.com/opekit/opekit/ope/internal/deepgap"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/overlap"
)

// gapPatients is the number of patients in a gap who are credited with having had the treatment,
// so that its propensities are not zero; gapCeiling is the most that one of them can be.
const (
	gapPatients = 0.25
	gapCeiling  = 0.005
)

// mostGapEffort is the effort past which a wider beam finds little more.
const mostGapEffort = 4

// A Gap is a group of the support's rows in which nobody was given a set.
type Gap struct {
	deepgap.Gap
	Set *plan.Set
}

// respectGaps looks for groups that never get a set which some plan needs, and lowers their
// propensity of it, so that they are labelled unseen.
func (s *Support) respectGaps(ctx context.Context, x *Features, p *Propensities) error {
	var sets []*plan.Set
	for _, candidate := range s.Plans {
		sets = append(sets, slices.DeleteFunc(candidate.Sets(), func(set *plan.Set) bool { return len(set.Arms) == 0 || slices.Contains(sets, set) })...)
	}
	slices.SortFunc(sets, func(a, b *plan.Set) int { return slices.Compare(a.Arms, b.Arms) })
	treatments := make([]deepgap.Treatment, len(sets))
	for t, set := range sets {
		treatments[t] = deepgap.Treatment{Given: make([]bool, s.Supported.Len()), Propensity: make([]float64, s.Supported.Len())}
		for at, row := range s.Supported.All() {
			treatments[t].Given[at], treatments[t].Propensity[at] = set.Members[s.Given(row)], p.AmongSampled(at, set)
		}
	}
	effort := min(s.Repeats(), mostGapEffort) // in step with the time that the models take
	found, err := deepgap.Find(ctx, deepgap.Cohort{Table: RuleColumns(x.table), Cluster: s.Cluster}, treatments, effort)
	for t, gaps := range found {
		for _, gap := range gaps {
			p.Gaps = append(p.Gaps, Gap{gap, sets[t]})
			for _, eta := range append([]rows.ByArm{p.ByArm}, p.Splits...) {
				for _, at := range gap.Rows {
					lower(eta.Of(rows.Support(at)), sets[t], min(gapCeiling, gapPatients/float64(len(gap.Rows))))
				}
			}
		}
	}
	return err
}

// lower brings a set's propensity down to ceiling, and shares the rest among the other treatments.
func lower(eta []float64, set *plan.Set, ceiling float64) {
	var inside, outside float64
	for arm, e := range eta {
		if set.Members[arm] {
			inside += e
		} else {
			outside += e
		}
	}
	for arm := range eta {
		switch {
		case inside <= ceiling:
		case set.Members[arm]:
			eta[arm] *= ceiling / inside
		default:
			eta[arm] *= (1 - ceiling) / outside
		}
	}
}

// gapConditions returns the conditions that name the gaps, so that the rules can name them too.
func (l *Labelled) gapConditions() []overlap.Condition {
	var conditions []overlap.Condition
	if l.Propensities != nil {
		for _, gap := range l.Propensities.Gaps {
			conditions = append(conditions, gap.Conditions...)
		}
	}
	return conditions
}
