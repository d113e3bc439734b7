// Package deepgap finds groups of patients, named by up to four conditions, who never get a
// treatment although the propensity model expects many of them to. The model's own search for gaps
// tries every pair of conditions, which is too slow for three or four.
//
// It is a scan statistic (Kulldorff 1997) with the cross-fitted propensities as its null model. A
// beam search over coarse conditions proposes groups, their thresholds are then fitted exactly, and
// a group is kept only if chance could not empty it, allowing for all that might have been tried.
package deepgap

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/overlap"
)

const (
	mostConditions = 4
	// Rows whose propensity is under leastPropensity are no evidence: a model that shrinks overstates
	// so small a chance, and such rows are not covered anyway. No row counts as likelier than mostPropensity.
	leastPropensity = 0.05
	mostPropensity  = 0.8
	// thresholdsTried is how many independent thresholds a number is worth, on each side.
	thresholdsTried = 20
	// margin is −log of the chance, at most, of finding a gap where the propensities are right.
	margin = 3
	// A proposal is fitted exactly only if, among up to screenRows evenly spaced rows, under this share
	// of the expected got the treatment.
	promising, screenRows = 0.4, 100_000
)

// A Cohort is the rows to search. Its columns are flags, numbers and categories.
type Cohort struct {
	Table   *cohort.Table
	Cluster []int32 // nil if no id repeats
}

// A Treatment says which rows got one treatment, or one of a set, and with what propensity.
type Treatment struct {
	Given      []bool
	Propensity []float64
}

// A Gap is a group in which nobody got the treatment.
type Gap struct {
	Conditions []overlap.Condition
	Rows       []int
	evidence   float64 // −log of the chance that none of the rows gets it
}

// Find returns each treatment's gaps. Its time depends little on the cohort's size: an effort of 1
// takes about a tenth of a second, and more widens the beam.
func Find(ctx context.Context, c Cohort, treatments []Treatment, effort int) ([][]Gap, error) {
	conditions := coarseConditions(c.Table)
	tried := 0.0
	for _, group := range conditions {
		tried++
		if group[0].numeric() {
			tried += min(thresholdsTried, 4*float64(len(group))) - 1
		}
	}
	return parallel.Map(ctx, len(treatments), func(t int) []Gap {
		s := &search{Cohort: c, Treatment: treatments[t], conditions: conditions, tried: tried, work: effort * totalWork / len(treatments)}
		return s.find(ctx)
	})
}

// A search is for one treatment's gaps.
type search struct {
	Cohort
	Treatment
	conditions [][]condition // grouped so that those which differ only in threshold are together
	tried      float64       // the number of conditions, with thresholdsTried for each side of a number
	work       int
}

// needed returns the evidence that a group of k conditions must have: Bonferroni's bound,
// log C(tried, k) + margin.
func (s *search) needed(k int) float64 {
	return combin.LogGeneralizedBinomial(max(s.tried, float64(k)), float64(k)) + margin
}

// expected returns the propensity with which a row counts.
func (s *search) expected(row int) float64 {
	if s.Propensity[row] < leastPropensity {
		return 0
	}
	return min(s.Propensity[row], mostPropensity)
}

func (s *search) find(ctx context.Context) []Gap {
	var gaps []Gap
	for _, proposal := range s.propose(ctx) {
		if gap, ok := s.fit(proposal); ok {
			gaps = append(gaps, gap)
		}
	}
	surplus := func(g Gap) float64 { return g.evidence - s.needed(len(g.Conditions)) }
	slices.SortStableFunc(gaps, func(a, b Gap) int { return cmp.Compare(surplus(b), surplus(a)) })
	// Many proposals end at much the same group. Each must stand on rows that no stronger one has.
	taken := bitset.New(s.Table.Len())
	return slices.DeleteFunc(gaps, func(g Gap) bool {
		if s.evidence(slices.DeleteFunc(slices.Clone(g.Rows), taken.Has)) < s.needed(len(g.Conditions)) {
			return true
		}
		for _, row := range g.Rows {
			taken.Add(row)
		}
		return false
	})
}

// evidence returns −log Π(1 − η) over the rows. An id's rows may all be treated alike, so it is
// divided by the mean number of rows that an id has among them.
func (s *search) evidence(rows []int) float64 {
	total, ids := 0.0, map[int32]bool{}
	for _, row := range rows {
		total -= math.Log1p(-s.expected(row))
		if s.Cluster != nil {
			ids[s.Cluster[row]] = true
		}
	}
	if len(ids) > 0 {
		total *= float64(len(ids)) / float64(len(rows))
	}
	return total
}
