package advice

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
)

// This file finds the groups that never get a treatment and are bounded by a slanting line in two numbers,
// as when prescribers heed a clearance that they work out from age and creatinine. The propensities know
// only the box that fits inside such a group, and take its flanks to be covered. It also finds
// the small groups at either end of one number.

const (
	slantedColumns = 8  // that are paired, for each treatment
	slantAngles    = 48 // round the circle
	slantLevel     = 0.05
	// leastSurprise is how many of the group the propensities must expect to get the treatment. With fewer,
	// they already know of it.
	leastSurprise = 6
	// cornerDoubt multiplies the doubt in such a group. Rules follow its edge in steps, and at the usual
	// price it would pay to leave it the corner of each.
	cornerDoubt = 4
)

// inGap reports whether an action needs a treatment that a row's group never gets.
func (s *scorer) inGap(k rows.Region, action plan.Action) bool {
	return slices.ContainsFunc(action, func(c plan.Choice) bool { return len(c.Arms) == 1 && s.gaps[c.Arms[0]] != nil && s.gaps[c.Arms[0]][k] })
}

// slantedGaps marks, for each arm, the rows of the region in such a group. An arm with none has nil.
func (s *scorer) slantedGaps(ctx context.Context) ([][]bool, error) {
	var numbers [][]float64 // standardised, by row of the region
	for _, c := range s.Covariates {
		if c.Kind() != cohort.Number {
			continue
		}
		values := make([]float64, s.Rows.Len())
		for k, row := range s.Rows.All() {
			values[k] = c.Float(row)
		}
		if mean, sd := stat.MeanStdDev(slices.DeleteFunc(slices.Clone(values), math.IsNaN), nil); sd > 0 {
			for k := range values {
				values[k] = (values[k] - mean) / sd
			}
			numbers = append(numbers, values)
		}
	}
	return parallel.Map(ctx, len(s.Arms.Names), func(arm int) []bool {
		var given []rows.Region
		for k, row := range s.Rows.All() {
			if int(s.Given(row)) == arm {
				given = append(given, k)
			}
		}
		if len(given) < fewestTreated {
			return nil
		}
		return s.withEmptyTails(s.slantedGap(numbers, arm, given), numbers, arm, given)
	})
}

// withEmptyTails adds to a gap each number's tails beyond the rows that were given an arm, if by their
// propensities some of those rows should have been: Π(1 − η) ≤ level ÷ tails tried. The propensities' own
// search for gaps tries far more groups, and so misses a tail of under about 60 rows.
func (s *scorer) withEmptyTails(gap []bool, numbers [][]float64, arm int, given []rows.Region) []bool {
	for _, x := range numbers {
		for _, sign := range []float64{-1, 1} {
			edge := math.Inf(-1)
			for _, k := range given {
				if sign*x[k] > edge {
					edge = sign * x[k]
				}
			}
			var tail []rows.Region
			chance := 1.0
			for k := range s.Rows.Indexes() {
				if sign*x[k] > edge {
					tail, chance = append(tail, k), chance*(1-s.Eta(k)[arm])
				}
			}
			if chance > slantLevel/float64(2*len(numbers)) {
				continue
			}
			gap = append(gap, make([]bool, s.Rows.Len()-len(gap))...)
			for _, k := range tail {
				gap[k] = true
			}
		}
	}
	return gap
}

// slantedGap returns the largest half-plane that holds no row which was given an arm. Its n rows must rule
// out a propensity p of ε, or of the arm's share if that is less: (1 − p)ⁿ ≤ level ÷ half-planes tried.
func (s *scorer) slantedGap(numbers [][]float64, arm int, given []rows.Region) []bool {
	if len(numbers) < 2 {
		return nil
	}
	tried := float64(len(numbers) * (len(numbers) - 1) / 2 * slantAngles * len(s.Arms.Names))
	most := math.Log(slantLevel/tried) / math.Log1p(-min(s.Epsilon, float64(len(given))/float64(s.Rows.Len())))

	var gap []bool
	numbers, beyond := mostShifted(numbers, given), make([]bool, s.Rows.Len())
	for i, x := range numbers {
		for _, y := range numbers[:i] {
			for angle := range slantAngles {
				sin, cos := math.Sincos(2 * math.Pi * (float64(angle) + 0.5) / slantAngles)
				edge, n := math.Inf(-1), 0.0
				for _, k := range given {
					if along := cos*x[k] + sin*y[k]; along > edge { // a blank is on neither side
						edge = along
					}
				}
				for k := range beyond {
					beyond[k] = cos*x[k]+sin*y[k] > edge+1e-9
					if beyond[k] {
						n++
					}
				}
				if n > most {
					gap, most = slices.Clone(beyond), n
				}
			}
		}
	}
	expected := 0.0
	for k, in := range gap {
		if in {
			expected += s.Eta(rows.Region(k))[arm]
		}
	}
	if expected < leastSurprise {
		return nil
	}
	return gap
}

// mostShifted returns the few standardised columns whose sum over some rows is furthest from 0.
func mostShifted(numbers [][]float64, among []rows.Region) [][]float64 {
	shifts, order := make([]float64, len(numbers)), make([]int, len(numbers))
	for j, values := range numbers {
		order[j] = j
		for _, k := range among {
			if !math.IsNaN(values[k]) {
				shifts[j] += values[k]
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(math.Abs(shifts[b]), math.Abs(shifts[a])) })
	var picked [][]float64
	for _, j := range order[:min(len(order), slantedColumns)] {
		picked = append(picked, numbers[j])
	}
	return picked
}
