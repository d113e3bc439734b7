// Package gaps finds groups that all but never get an arm, and lowers their propensities.
package gaps

import (
	"context"
	"math"

	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
	"github.com/opekit/opekit/internal/parallel"
)

// A gap is a group of rows, named by one or two conditions, that never gets an arm although
// similar rows often do. Penalties and early stopping would leave its propensity at a few percent,
// and an estimate would then extrapolate with no large weight to give that away.
//
// Gaps are found from all folds together, and only lower the propensity of an arm that the group
// did not get. So they inflate no weight, bar those of a near gap's few exceptions, which are
// then right on average.
type gap struct {
	arm        int
	conditions []condition
	evidence   float64 // −log of the chance of so few, were the group like its neighbours
}

const (
	gapCeiling = 0.005 // the most that a gap's propensity can be: below any usual ε
	gapPrior   = 0.25  // a pseudo-count of rows that got the arm, so that no propensity is 0
	nearEnough = 0.5   // a model within this factor of a near gap's rate is left alone, since it knows more
	passes     = 3     // lowering one arm raises the others, so a row in several gaps needs more than one
	// A group named by indicators alone is a near gap if at most one row in this many got the arm.
	exceptionRows = 200
)

// A condition is a span, or all that is outside an indicator. The span of a number reaches one end
// of its known values, or is its blanks.
type condition struct {
	features.Span
	not bool
}

// tailSide returns 1 for the upper tail of a number, −1 for the lower, and 0 for any other condition.
func tailSide(d *features.Design, c condition) int {
	j := d.NumberOf(c.Span)
	switch {
	case j < 0 || c.Lo == d.Numbers[j].First:
		return 0
	case c.Lo == d.Numbers[j].First+1:
		return -1
	}
	return 1
}

// A Gap is a group of rows, named by one or two conditions, that all but never gets an arm.
type Gap struct {
	Arm  int
	Rows []int32
}

// Find finds the gaps of the sample, and their rows in the whole cohort.
func Find(ctx context.Context, p *training.Problem, s *training.Sample) ([]Gap, error) {
	found, err := search(ctx, p, s)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	gaps, candidates := make([]Gap, len(found)), candidates(p, found)
	return gaps, parallel.For(ctx, len(gaps), func(k int) error {
		gaps[k] = Gap{found[k].arm, members(p, found[k], candidates[k])}
		return nil
	})
}

// Apply lowers the propensities, rows × arms, of the gaps in the sample: each is multiplied by
// (rows that got the arm + gapPrior) / Σ propensities, if that is under 1. Gaps are found from plain
// counts, but both of these sums are weighted, as the propensities are.
func Apply(ctx context.Context, p *training.Problem, s *training.Sample, values []float64) error {
	gaps, err := Find(ctx, p, s)
	if err != nil {
		return err
	}
	arms := p.ArmsSeen()
	for range passes {
		for _, g := range gaps {
			got, expected, total := 0.0, 0.0, 0.0
			for _, row := range g.Rows {
				v := p.Weights.Of(int(row))
				expected, total = expected+v*values[int(row)*arms+g.Arm], total+v
				if int(p.Arm[row]) == g.Arm {
					got += v
				}
			}
			scale, ceiling := min((got+gapPrior*total/float64(len(g.Rows)))/expected, 1), gapCeiling
			if got > 0 {
				ceiling = 1
				if scale > nearEnough {
					continue
				}
			}
			for _, row := range g.Rows {
				eta := values[int(row)*arms:][:arms]
				lowered := min(scale*eta[g.Arm], ceiling)
				eta[g.Arm] = 0
				for a := range eta {
					eta[a] += 1e-300 // in case the others are all 0
				}
				training.Normalise(eta)
				for a := range eta {
					eta[a] *= 1 - lowered
				}
				eta[g.Arm] = lowered
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// candidates returns for each gap some rows of the whole cohort among which it lies: those with
// an indicator that it names, or else all. One pass serves thousands of gaps, such as each site's.
func candidates(p *training.Problem, gaps []gap) [][]int32 {
	d := p.Design
	anchors, rows := make([]int, len(gaps)), make([][]int32, d.Bins)
	for k, g := range gaps {
		for _, c := range g.conditions {
			if tailSide(d, c) == 0 && !c.not {
				anchors[k] = c.Lo
			}
		}
		rows[anchors[k]] = []int32{}
	}
	for row := range d.Rows {
		for _, b := range d.Matrix.Row(row) {
			if rows[b] != nil {
				rows[b] = append(rows[b], int32(row))
			}
		}
	}
	candidates := make([][]int32, len(gaps))
	for k, anchor := range anchors {
		candidates[k] = rows[anchor]
	}
	return candidates
}

// members returns the candidates that are in a gap. Each threshold moves from its bin's edge to
// the last value at which a row got the arm.
func members(p *training.Problem, g gap, candidates []int32) []int32 {
	d := p.Design
	tests := [2]func(row int32) bool{1: func(int32) bool { return true }}
	for k, c := range g.conditions {
		tests[k] = func(row int32) bool { return d.Holds(d.Matrix.Row(int(row)), c.Span) != c.not }
	}
	for k, c := range g.conditions {
		side := float64(tailSide(d, c))
		if side == 0 {
			continue
		}
		values, last := d.Numbers[d.NumberOf(c.Span)].Values, math.Inf(-1)
		for _, row := range candidates {
			if int(p.Arm[row]) == g.arm && side*values[row] > last && tests[1-k](row) {
				last = side * values[row]
			}
		}
		tests[k] = func(row int32) bool { return side*values[row] > last }
	}
	var rows []int32
	for _, row := range candidates {
		if tests[0](row) && tests[1](row) {
			rows = append(rows, row)
		}
	}
	return rows
}
