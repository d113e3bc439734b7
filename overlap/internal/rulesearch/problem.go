// Package rulesearch finds a union of conjunctions that minimises
//
//	cost + λ0·clauses + λ1·conditions
//
// while a given share of some rows is kept. The cost is a weighted count of other rows, or a
// volume. Either the union is kept (DNF) or its complement is (CNF). A problem may also limit the
// conditions, and charge for each row lost.
//
// Column generation on the linear relaxation (Oberst et al., AISTATS 2020, section 4.3), rounded
// greedily, gives a start; iterated local search on the true objective improves it. Effort is
// counted in operations, never in time, so the same problem and seed give the same answer.
package rulesearch

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
)

// A Stratum is a group of rows of equal weight.
type Stratum struct {
	Sets   []bitset.Set // by the Space's set number; nil for All and None
	Rows   bitset.Set
	Weight float64 // of each row

	reference bool // drawn by [Space.Reference], and so dense already
}

// A Problem is one rule-learning task.
type Problem struct {
	Space *Space
	Keep  Stratum // its Weight is not used
	Share float64 // of Keep that the rules must keep
	// Cost holds the rows that cost their weight if the rules keep them. With Volume, the cost
	// is instead the measure of the region; under CNF that is slow for long rules.
	Cost             []Stratum
	Volume           bool
	Exclude          bool // CNF: the rules keep what no clause selects
	Lambda0, Lambda1 float64
	OneClause        bool // the rules are a single box

	MaxConditions int     // in all clauses together; 0 means no limit
	Loss          float64 // the cost of losing all of Keep; each row lost costs its part
	Surcharge     float64 // added to λ1 for each unit of a literal's awkwardness
}

// A Solution is a feasible set of rules. Keeping every row takes no penalty: under DNF it is one
// empty clause, and under CNF no clause.
type Solution struct {
	Clauses    []Clause
	Objective  float64
	multiplier float64 // the search's estimate of the constraint's Lagrange multiplier
}

// Ties go to shorter rules, then to those that keep more rows.
const (
	lengthTie = 2e-8
	recallTie = 1e-8
	roundoff  = 1e-13 // differences below this are rounding error
)

// need returns the least number of rows, out of n, whose share is at least p.Share.
func (p *Problem) need(n int) int {
	need := max(0, int(p.Share*float64(n))-1)
	for need < n && float64(need)/float64(n) < p.Share {
		need++
	}
	return need
}

func (p *Problem) conditionPenalty() float64 { return p.Lambda1 + lengthTie }

func (p *Problem) penalty(clauses ...Clause) float64 {
	total := 0.0
	for _, c := range clauses {
		total += p.Lambda0 + lengthTie + p.conditionPenalty()*float64(len(c))
		if p.Surcharge > 0 {
			for _, l := range c {
				total += p.Surcharge * p.Space.literals[l].awkwardness
			}
		}
	}
	return total
}

// totalCost returns the cost of keeping everything.
func (p *Problem) totalCost() float64 {
	if p.Volume {
		return 1
	}
	total := 0.0
	for _, s := range p.Cost {
		total += s.Weight * float64(s.Rows.Count())
	}
	return total
}

// Everyone returns the rules that keep every row.
func (p *Problem) Everyone() Solution {
	s := Solution{Objective: p.totalCost() - recallTie, multiplier: 1}
	if !p.Exclude {
		s.Clauses = []Clause{{}}
	}
	return s
}

// Select returns the rows of s that meet any of the clauses.
func (s Stratum) Select(space *Space, clauses ...Clause) bitset.Set {
	union, met := make(bitset.Set, len(s.Rows)), make(bitset.Set, len(s.Rows))
	for _, c := range clauses {
		union.Or(s.narrow(s.Rows, met, space, c))
	}
	return union
}

// narrow returns those of rows that meet c: stored in scratch, unless c is empty.
func (s Stratum) narrow(rows, scratch bitset.Set, space *Space, c Clause) bitset.Set {
	for _, l := range c {
		lit := &space.literals[l]
		if lit.plus != All {
			rows = scratch.Intersect(rows, s.Sets[lit.plus], false)
		}
		if lit.minus != None {
			rows = scratch.Intersect(rows, s.Sets[lit.minus], true)
		}
	}
	return rows
}

// Sample returns s with at most limit of its rows, drawn at random and stored densely, and with
// its total weight unchanged.
func (s Stratum) Sample(limit int, rng *rand.Rand) Stratum {
	rows, weight := s.Rows, s.Weight
	if n := rows.Count(); n > limit {
		// A stratified sample, one row from each run of n/limit, is spread evenly over a sorted file.
		rows = make(bitset.Set, len(rows))
		stride := float64(n) / float64(limit)
		rank, drawn, next := 0, 0, int(stride*rng.Float64())
		for row := range s.Rows.Rows() {
			if rank >= next && drawn < limit {
				rows.Add(row)
				drawn++
				next = int(stride * (float64(drawn) + rng.Float64()))
			}
			rank++
		}
		weight *= float64(n) / float64(drawn)
	}
	packer := bitset.NewPacker(rows)
	out := Stratum{Sets: make([]bitset.Set, len(s.Sets)), Rows: packer.Full(), Weight: weight}
	for i := None + 1; i < len(s.Sets); i++ {
		out.Sets[i] = packer.Pack(s.Sets[i])
	}
	return out
}

// Gather returns the listed rows of s, stored densely. A row may be listed several times.
func (s Stratum) Gather(rows []int) Stratum {
	out := Stratum{Sets: make([]bitset.Set, len(s.Sets)), Rows: bitset.Full(len(rows)), Weight: s.Weight}
	for i := None + 1; i < len(s.Sets); i++ {
		out.Sets[i] = bitset.New(len(rows))
		for at, row := range rows {
			out.Sets[i][at/64] |= s.Sets[i][row/64] >> (row % 64) & 1 << (at % 64)
		}
	}
	return out
}

// Sample returns p on at most limit rows of each stratum, so that rare heavy rows all stay, and
// reports whether any row was left out.
func (p *Problem) Sample(limit int, rng *rand.Rand) (sample *Problem, partial bool) {
	q := *p
	q.Keep, q.Cost = p.Keep.Sample(limit, rng), slices.Clone(p.Cost)
	partial = p.Keep.Rows.Count() > limit
	for i, s := range p.Cost {
		if !s.reference {
			partial = partial || s.Rows.Count() > limit
			q.Cost[i] = s.Sample(limit, rng)
		}
	}
	return &q, partial
}

// Reference draws n rows, a multiple of 64, from the reference distribution: uniform, with
// independent columns. It draws the wanted columns, or all if wanted is nil.
func (s *Space) Reference(n int, wanted []bool, rng *rand.Rand) Stratum {
	out := Stratum{Sets: make([]bitset.Set, len(s.sets)), Rows: bitset.Full(n), Weight: 1 / float64(n), reference: true}
	for column, v := range s.columns {
		if wanted != nil && !wanted[column] {
			continue
		}
		cells := drawCells(s.measures[column], n, rng)
		for _, set := range v.sets {
			out.Sets[set] = bitset.New(n)
			for cell, rows := range cells {
				if s.sets[set].cells>>cell&1 != 0 {
					out.Sets[set].Or(rows)
				}
			}
		}
	}
	return out
}

// drawCells assigns n rows to cells at random, with the given probabilities, 64 rows at a time.
func drawCells(measures []float64, n int, rng *rand.Rand) []bitset.Set {
	cells := make([]bitset.Set, len(measures))
	left, rest := bitset.Full(n), 1.0
	for cell, m := range measures[:len(measures)-1] {
		cells[cell] = bitset.New(n)
		chance := uint64(math.Round(min(1, m/max(rest, roundoff)) * (1 << 32)))
		for i := range left {
			cells[cell][i] = bernoulli(left[i], chance, rng)
		}
		left.AndNot(cells[cell])
		rest -= m
	}
	cells[len(cells)-1] = left
	return cells
}

// bernoulli keeps each bit of open with probability chance/2³². It compares a uniform number with
// chance, digit by digit, in all 64 places at once.
func bernoulli(open, chance uint64, rng *rand.Rand) uint64 {
	if chance >= 1<<32 {
		return open
	}
	var kept uint64
	for digits := uint32(chance); digits != 0 && open != 0; digits <<= 1 {
		draw := rng.Uint64()
		if digits>>31 != 0 {
			kept |= open &^ draw
			open &= draw
		} else {
			open &^= draw
		}
	}
	return kept
}
