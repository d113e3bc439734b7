package screen

import (
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/parallel"
)

const (
	// giveaway is the share of a target's variance that no honest baseline covariate explains.
	giveaway = 0.85
	// fewest is the least number of patients, on each side of a yes/no target, worth judging by.
	fewest = 10
	cuts   = 32
)

// A Giveaway is a covariate that all but determines a target.
type Giveaway struct {
	Covariate string
	Target    int
	Explained float64 // share of the target's variance
}

// Spread returns at most a glance's worth of rows, evenly spaced.
func Spread(rows []int) []int {
	n := min(len(rows), glance/2)
	spread := make([]int, n)
	for i := range spread {
		spread[i] = rows[i*len(rows)/n]
	}
	return spread
}

// Giveaways finds the covariates that alone explain nearly all of a target's variance. Each
// target has a value, or NaN, for each of rows. The measure is the correlation ratio over the
// covariate's levels or quantiles, adjusted for their number.
func Giveaways(covariates []*cohort.Column, rows []int, targets [][]float64) []Giveaway {
	spreads := make([]spread, len(targets))
	for k, y := range targets {
		spreads[k] = spreadOf(y)
	}
	found := make([][]Giveaway, len(covariates))
	parallel.Each(len(covariates), func(j int) {
		c, group := covariates[j], make([]int32, len(rows))
		groups := bin(c, rows, group)
		for k, y := range targets {
			if e := spreads[k].explained(y, group, groups); e >= giveaway {
				found[j] = append(found[j], Giveaway{c.Name(), k, e})
			}
		}
	})
	return slices.Concat(found...)
}

// bin fills group, with 0 for missing, and returns the number of groups. A value that is itself a
// cut has a group to itself, since a capped value (30 days of 30) tells more than its neighbours.
func bin(c *cohort.Column, rows []int, group []int32) int {
	if c.Kind() == cohort.Flag || c.Kind() == cohort.Category {
		for k, i := range rows {
			if group[k] = 0; !c.Missing(i) {
				group[k] = int32(value(c, i)) + 1
			}
		}
		return max(2, len(c.Levels())) + 1
	}
	x := c.Floats()
	var sorted, edges []float64
	for _, i := range rows {
		if !math.IsNaN(x[i]) {
			sorted = append(sorted, x[i])
		}
	}
	slices.Sort(sorted)
	for q := range min(cuts, len(sorted)) {
		edges = append(edges, sorted[q*len(sorted)/min(cuts, len(sorted))])
	}
	edges = slices.Compact(edges)
	for k, i := range rows {
		at, equal := slices.BinarySearch(edges, x[i])
		switch group[k] = int32(2*at + 1); {
		case math.IsNaN(x[i]):
			group[k] = 0
		case equal:
			group[k]++
		}
	}
	return 2*len(edges) + 2
}

type spread struct{ n, mean, squares float64 }

// spreadOf leaves squares zero for a target that varies too little to judge by.
func spreadOf(y []float64) spread {
	var s spread
	zeros := 0.0
	for _, v := range y {
		if !math.IsNaN(v) {
			s.n++
			d := v - s.mean
			s.mean += d / s.n
			s.squares += d * (v - s.mean)
		}
		if v == 0 {
			zeros++
		}
	}
	if s.n-zeros < fewest || s.mean <= 1 && s.mean*s.n > s.n-fewest && zeros > 0 {
		s.squares = 0
	}
	return s
}

func (s spread) explained(y []float64, group []int32, groups int) float64 {
	if s.squares == 0 {
		return 0
	}
	type cell struct{ n, total float64 }
	cells := make([]cell, groups)
	for k, v := range y {
		if !math.IsNaN(v) {
			cells[group[k]].n++
			cells[group[k]].total += v - s.mean
		}
	}
	within, used := s.squares, 0.0
	for _, c := range cells {
		if c.n > 0 {
			within -= c.total * c.total / c.n
			used++
		}
	}
	if s.n-used < fewest {
		return 0
	}
	return 1 - within/(s.n-used)/(s.squares/(s.n-1))
}
