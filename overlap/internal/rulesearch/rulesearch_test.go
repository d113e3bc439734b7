package rulesearch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/overlap/internal/lp"
)

// A toy is a small problem, with its rows kept as cells so that tests can judge them directly.
type toy struct {
	*Problem
	rows [][]int // by row and column: the cell
}

// newToy draws ordered columns with the given numbers of cells, and noisy labels. By seed it is a
// DNF or CNF problem with two weights of cost, or a DNF problem of volume.
func newToy(seed uint64, n int, cells ...int) toy {
	rng := rand.New(rand.NewPCG(seed, 3))
	t := toy{rows: make([][]int, n)}
	space, sets := NewSpace(), make([]bitset.Set, 2)
	score := make([]float64, n)
	for column, size := range cells {
		slope := rng.NormFloat64()
		for i := range n {
			t.rows[i] = append(t.rows[i], min(rng.IntN(size), rng.IntN(size+1)))
			score[i] += slope * float64(t.rows[i][column]) / float64(size)
		}
		measures := make([]float64, size)
		for c := range measures {
			measures[c] = float64(2*(c+1)) / float64(size*(size+1))
		}
		space.AddColumn(measures)
		for c := 1; c < size; c++ {
			set := space.AddSet(1<<c - 1)
			sets = append(sets, bitset.Where(n, func(i int) bool { return t.rows[i][column] < c }))
			space.AddLiteral(set, None, false)
			space.AddLiteral(All, set, false)
		}
	}
	for i := range score {
		score[i] += 0.15 * rng.NormFloat64()
	}
	sorted := slices.Sorted(slices.Values(score))
	between := func(from, to int) Stratum {
		rows := bitset.Where(n, func(i int) bool { return score[i] >= sorted[from] && score[i] <= sorted[to-1] })
		return Stratum{Sets: sets, Rows: rows, Weight: 2 / float64(n)}
	}
	heavy := between(n*9/10, n)
	heavy.Weight *= 3
	t.Problem = &Problem{
		Space: space, Keep: between(0, n/2), Share: 0.8 + 0.2*rng.Float64(), Cost: []Stratum{between(n/2, n*9/10), heavy},
		Exclude: seed%3 == 1, Lambda0: 0.02 * rng.Float64(), Lambda1: 0.005 * rng.Float64(),
	}
	if seed%3 == 2 {
		t.Volume, t.Cost = true, nil
	}
	return t
}

func (t toy) meets(cells []int, clauses ...Clause) bool {
	return slices.ContainsFunc(clauses, func(c Clause) bool {
		return !slices.ContainsFunc(c, func(l int) bool { return t.Space.literals[l].cells>>cells[t.Space.literals[l].column]&1 == 0 })
	})
}

// measure returns the rows kept and the cost in the union of the clauses, one row or cell at a time.
func (t toy) measure(clauses ...Clause) (kept, cost float64) {
	for i, cells := range t.rows {
		if t.meets(cells, clauses...) {
			if t.Keep.Rows.Has(i) {
				kept++
			}
			for _, s := range t.Cost {
				if s.Rows.Has(i) {
					cost += s.Weight
				}
			}
		}
	}
	if t.Volume {
		cost = t.volume(nil, clauses)
	}
	return kept, cost
}

func (t toy) volume(cells []int, clauses []Clause) (v float64) {
	if len(cells) == len(t.Space.measures) {
		if t.meets(cells, clauses...) {
			return 1
		}
		return 0
	}
	for cell, m := range t.Space.measures[len(cells)] {
		v += m * t.volume(append(cells, cell), clauses)
	}
	return v
}

// conjunctions lists every clause that is not contradictory and has no implied literal.
func (t toy) conjunctions() []Clause {
	all := []Clause{{}}
	for l, lit := range t.Space.literals {
		for _, c := range all {
			if longer := c.with(l); t.Space.allowed(longer, lit.column) != 0 && len(t.Space.simplify(longer)) == len(longer) {
				all = append(all, longer)
			}
		}
	}
	return all
}

// fullRelaxation states the linear program over every conjunction, with no row merged.
func (t toy) fullRelaxation() *lp.Problem {
	n, all := t.Keep.Rows.Count(), t.conjunctions()
	p := &lp.Problem{Budget: 1 - float64(t.need(n))/float64(n)}
	for _, c := range all {
		kept, cost := t.measure(c)
		price := lp.Price{Cost: t.penalty(c) + cost}
		if t.Exclude {
			price = lp.Price{Cost: t.penalty(c), Spend: kept / float64(n)}
		}
		p.Columns = append(p.Columns, price)
	}
	add := func(s Stratum, price lp.Price) {
		for i := range s.Rows.Rows() {
			row := lp.Row{Price: price}
			for k, c := range all {
				if t.meets(t.rows[i], c) {
					row.Columns = append(row.Columns, k)
				}
			}
			p.Rows = append(p.Rows, row)
		}
	}
	if !t.Exclude {
		add(t.Keep, lp.Price{Spend: 1 / float64(n)})
		return p
	}
	for _, s := range t.Cost {
		add(s, lp.Price{Cost: s.Weight})
	}
	return p
}

func TestColumnGenerationReachesTheLPOverEveryConjunction(t *testing.T) {
	for seed := range uint64(18) {
		toy := newToy(seed, 120, 2, 2, 2, 3)
		want, err := lp.Solve(toy.fullRelaxation())
		if err != nil {
			t.Fatal(err)
		}
		r := newRelaxation(toy.Problem, beam{width: 200, dualBits: 30, yield: 6}, new(int64))
		r.generate(t.Context(), math.MaxInt64/4)
		if got := r.optimum.Value; math.Abs(got-want.Value) > 1e-6 {
			t.Errorf("seed %d: column generation reached %.7f, enumeration %.7f", seed, got, want.Value)
		}
	}
}

// objective returns the true objective of the clauses, or +Inf if they keep too few rows.
func (t toy) objective(clauses ...Clause) float64 {
	kept, cost := t.measure(clauses...)
	n := float64(t.Keep.Rows.Count())
	if t.Exclude {
		kept, cost = n-kept, t.totalCost()-cost
	}
	if kept/n < t.Share {
		return math.Inf(1)
	}
	if len(clauses) == 1 && len(clauses[0]) == 0 {
		return cost
	}
	return cost + t.penalty(clauses...)
}

func TestSearchIsAsGoodAsEveryPairOfClauses(t *testing.T) {
	for seed := range uint64(18) {
		toy := newToy(seed, 80, 2, 2, 3)
		want, all := toy.totalCost(), toy.conjunctions()
		for i, a := range all {
			want = min(want, toy.objective(a))
			for _, b := range all[:i] {
				want = min(want, toy.objective(a, b))
			}
		}
		s := Search(t.Context(), toy.Problem, nil, 4*toy.Budget(), rand.New(rand.NewPCG(seed, 0)))
		if got := toy.objective(s.Clauses...); got > want+1e-6 || math.Abs(got-s.Objective) > 1e-6 {
			t.Errorf("seed %d: objective %g, reported as %g; enumeration gives %g", seed, got, s.Objective, want)
		}
	}
}

func TestMaxBoxAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(24) {
		toy := newToy(3*seed, 150, 3, 3, 2, 4)
		toy.Share = []float64{0.01, 0.5, 0.9}[seed%3]
		wantKept, wantCost := 0.0, math.Inf(1)
		for _, c := range toy.conjunctions() {
			kept, cost := toy.measure(c)
			if kept/75 >= toy.Share && (cost < wantCost-1e-9 || cost < wantCost+1e-9 && kept > wantKept) {
				wantKept, wantCost = kept, cost
			}
		}
		box, proven := MaxBox(t.Context(), toy.Problem, Clause{}, 1e9)
		if kept, cost := toy.measure(box...); !proven || kept != wantKept || math.Abs(cost-wantCost) > 1e-9 {
			t.Errorf("seed %d: kept %g at cost %g (proven: %t), want %g at %g", seed, kept, cost, proven, wantKept, wantCost)
		}
		if _, proven := MaxBox(t.Context(), toy.Problem, Clause{}, 10); proven {
			t.Errorf("seed %d: proven with no work", seed)
		}
	}
}

func TestVolumesAgreeWithSummingCells(t *testing.T) {
	toy := newToy(2, 10, 4, 2, 3, 5, 2)
	toy.Lambda0, toy.Lambda1 = 0, 0
	rng, all := rand.New(rand.NewPCG(5, 5)), toy.conjunctions()
	all = slices.DeleteFunc(all, func(c Clause) bool { return len(c) > 3 })
	evaluator, reference := newVolumeEvaluator(toy.Problem, new(int64)), toy.Space.Reference(1<<16, nil, rng)
	out := make([]float64, len(toy.Space.literals))
	for range 60 {
		var clauses []Clause
		for range 1 + rng.IntN(6) {
			clauses = append(clauses, all[rng.IntN(len(all))])
		}
		want := toy.volume(nil, clauses)
		if outside, exact := toy.Space.Outside(clauses, nil); !exact || math.Abs(1-outside-want) > 1e-12 {
			t.Fatalf("%v: outside is %g, want %g", clauses, outside, 1-want)
		}
		if got := float64(reference.Select(toy.Space, clauses...).Count()) * reference.Weight; math.Abs(got-want) > 0.01 {
			t.Fatalf("%v: the reference sample gives %g, want %g", clauses, got, want)
		}
		others := evaluator.holdFixed(clauses[1:])
		evaluator.scan(clauses[0], &toy.Space.coarse, out)
		for l, got := range out {
			if want := toy.volume(nil, append(slices.Clone(clauses[1:]), clauses[0].with(l))); math.Abs(others+got-want) > 1e-9 {
				t.Fatalf("%v and literal %d: the meter gives %g, want %g", clauses, l, others+got, want)
			}
		}
	}
}

func TestEntangledVolumeIsEstimated(t *testing.T) {
	space, rng := NewSpace(), rand.New(rand.NewPCG(1, 1))
	for range 60 {
		space.AddColumn([]float64{0.5, 0.5})
		space.AddLiteral(space.AddSet(1), None, false)
	}
	var clauses []Clause
	for range 60 {
		clauses = append(clauses, slices.Sorted(slices.Values(rng.Perm(60)[:7])))
	}
	// By Harris's inequality the clauses are missed together at least as often as if independent.
	if outside, exact := space.Outside(clauses, rng); exact || outside < math.Pow(127.0/128, 60) || outside > 0.9 {
		t.Errorf("got %g, exact: %t", outside, exact)
	}
}

func TestSampleKeepsTheWeightOfEachStratum(t *testing.T) {
	toy := newToy(0, 5000, 3, 3)
	sample, partial := toy.Sample(600, rand.New(rand.NewPCG(1, 1)))
	sizes := []int{sample.Keep.Rows.Count(), sample.Cost[0].Rows.Count(), sample.Cost[1].Rows.Count()}
	if !partial || !slices.Equal(sizes, []int{600, 600, 500}) || math.Abs(sample.totalCost()-toy.totalCost()) > 1e-12 {
		t.Errorf("sizes %v and cost %g, from %g", sizes, sample.totalCost(), toy.totalCost())
	}
}
