package overlap

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
)

// inEveryBox reports which rows lie in the intersection of the groups' bounding boxes. A side of a
// box leaves out at most a share trim/2 of the group at each end of a number, or among the rarest
// values of a flag or category. A blank counts as one such value.
func inEveryBox(ctx context.Context, t *cohort.Table, group []int32, groups int, trim float64) ([]bool, error) {
	members := make([][]int, groups)
	for row, g := range group {
		members[g] = append(members[g], row)
	}
	inside := slices.Repeat([]bool{true}, len(group))
	for _, column := range t.Columns() {
		side := frequentLevels
		if column.Floats() != nil {
			side = centralRange
		}
		for _, rows := range members {
			if err := cmp.Or(column.Err(), ctx.Err()); err != nil {
				return nil, err
			}
			holds := side(column, rows, trim/2)
			for row := range inside {
				inside[row] = inside[row] && holds(row)
			}
		}
	}
	return inside, nil
}

func centralRange(column *cohort.Column, rows []int, tail float64) func(row int) bool {
	values := column.Floats()
	var known []float64
	for _, row := range rows {
		if !math.IsNaN(values[row]) {
			known = append(known, values[row])
		}
	}
	slices.Sort(known)
	blanksFrequent, out := float64(len(rows)-len(known)) > tail*float64(len(rows)), int(tail*float64(len(known)))
	return func(row int) bool {
		if math.IsNaN(values[row]) {
			return blanksFrequent
		}
		return len(known) > 0 && known[out] <= values[row] && values[row] <= known[len(known)-1-out]
	}
}

func frequentLevels(column *cohort.Column, rows []int, tail float64) func(row int) bool {
	level := func(row int) int {
		if column.Kind() == cohort.Flag && !column.Missing(row) {
			return int(column.Float(row)) + 1
		}
		return column.Code(row) + 1
	}
	sizes := make([]int, max(len(column.Levels()), 2)+1)
	for _, row := range rows {
		sizes[level(row)]++
	}
	// Equally frequent levels are kept or dropped together, so that their names play no part.
	least, out := 0, 0
	for _, least = range slices.Sorted(slices.Values(sizes)) {
		out += least
		if float64(out) > tail*float64(len(rows)) {
			break
		}
	}
	return func(row int) bool { return sizes[level(row)] >= least }
}
