// Package tally takes weighted means of covariates.
package tally

import (
	"cmp"
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/parallel"
)

// A Moment is a mean and standard deviation over the rows where a column is known.
type Moment struct{ Mean, SD float64 }

// A Summary describes one column under one weighting.
type Summary struct {
	Known, Missing float64 // total weights
	// Moments has one entry for a flag or a number, and one for each level of a category.
	Moments []Moment
}

// Total returns the weighted sum behind a moment: for a flag or a level, its weight.
func (s Summary) Total(moment int) float64 {
	if s.Known == 0 {
		return 0
	}
	return s.Known * s.Moments[moment].Mean
}

// Columns summarises each column under weights, which hold 0 for a row that takes no part.
func Columns(columns []*cohort.Column, weights []float64) []Summary {
	part := bitset.Where(len(weights), func(i int) bool { return weights[i] != 0 })
	total := sumOver(part, part, weights)
	summaries := make([]Summary, len(columns))
	parallel.Each(len(columns), func(j int) {
		switch c := columns[j]; c.Kind() {
		case cohort.Flag:
			ones, missing := c.Bits()
			s := Summary{Missing: sumOver(missing, part, weights)}
			s.Known = total - s.Missing
			s.Moments = []Moment{Share(sumOver(ones, part, weights), s.Known)}
			summaries[j] = s
		case cohort.Category:
			summaries[j] = levels(c, part, weights)
		default:
			summaries[j] = number(c.Floats(), part, weights)
		}
	})
	return summaries
}

// Share returns the moment of a yes/no that holds for part of whole.
func Share(part, whole float64) Moment {
	p := min(1, part/whole)
	return Moment{p, math.Sqrt(p * (1 - p))}
}

func sumOver(set, part bitset.Set, weights []float64) float64 {
	total := 0.0
	for at, word := range set {
		for word &= part[at]; word != 0; word &= word - 1 {
			total += weights[at*64+bits.TrailingZeros64(word)]
		}
	}
	return total
}

func levels(c *cohort.Column, part bitset.Set, weights []float64) Summary {
	var s Summary
	totals := make([]float64, len(c.Levels()))
	for i := range part.Rows() {
		if code, w := c.Code(i), weights[i]; code < 0 {
			s.Missing += w
		} else {
			s.Known += w
			totals[code] += w
		}
	}
	for _, t := range totals {
		s.Moments = append(s.Moments, Share(t, s.Known))
	}
	return s
}

func number(x []float64, part bitset.Set, weights []float64) Summary {
	var s Summary
	var origin, total, squares float64
	for i := range part.Rows() {
		w := weights[i]
		if math.IsNaN(x[i]) {
			s.Missing += w
			continue
		}
		if s.Known == 0 {
			origin = x[i] // sums about a typical value keep their precision
		}
		d := x[i] - origin
		s.Known, total, squares = s.Known+w, total+w*d, squares+w*d*d
	}
	mean := total / s.Known
	s.Moments = []Moment{{origin + mean, math.Sqrt(max(0, squares/s.Known-mean*mean))}}
	return s
}

// mostLevels is the number of a category's levels that are worth describing.
const mostLevels = 12

// Commonest yields the indexes of c's moments that are worth describing, with their levels: a
// number's or a flag's only one, or those of a category's levels that have the most weight.
func Commonest(c *cohort.Column, weight func(moment int) float64) iter.Seq2[int, string] {
	if c.Kind() != cohort.Category {
		return slices.All([]string{""})
	}
	var codes []int
	for code := range c.Levels() {
		if weight(code) > 0 {
			codes = append(codes, code)
		}
	}
	slices.SortStableFunc(codes, func(a, b int) int { return cmp.Compare(weight(b), weight(a)) })
	return func(yield func(int, string) bool) {
		for _, code := range slices.Sorted(slices.Values(codes[:min(len(codes), mostLevels)])) {
			if !yield(code, c.Levels()[code]) {
				return
			}
		}
	}
}
