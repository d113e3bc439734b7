package overlap_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

// Labels come from random rules, with 2% of noise. The planted rules are feasible, so their
// objective bounds the optimum from above.
func TestSearchDoesAsWellAsPlantedRules(t *testing.T) {
	const n = 3000
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 9))
		table := must(cohort.New("t", fill(30, func(j int) *cohort.Column {
			chance := []float64{0.02, 0.2, 0.5}[j%3]
			if j < 6 {
				return cohort.Numbers(fmt.Sprint("x", j), fill(n, func(int) float64 { return float64(rng.IntN(10)) }))
			}
			return cohort.Flags(fmt.Sprint("x", j), fill(n, func(int) bool { return rng.Float64() < chance }))
		})...))(t)
		rules := overlap.Rules{Form: []overlap.Form{overlap.DNF, overlap.CNF}[seed%2]}
		for range 2 + rng.IntN(3) {
			columns := slices.DeleteFunc(rng.Perm(30), func(j int) bool { return j >= 6 && j%3 == 0 })
			rules.Clauses = append(rules.Clauses, overlap.Clause{Conditions: fill(2+rng.IntN(3), func(i int) overlap.Condition {
				c := overlap.Condition{Column: fmt.Sprint("x", columns[i]), Op: []overlap.Op{overlap.IsTrue, overlap.IsFalse}[rng.IntN(2)]}
				if columns[i] < 6 {
					c.Op, c.Number = []overlap.Op{overlap.AtMost, overlap.Greater}[rng.IntN(2)], float64(2+rng.IntN(5))
				}
				return c
			})})
		}
		selected := must(rules.Select(table))(t)
		covered := fill(n, func(i int) bool { return selected[i] != (rng.IntN(50) == 0) })
		recall, falsePositives := rates(t, rules, table, covered)
		bound := falsePositives + 0.01*float64(len(rules.Clauses)) + 0.001*float64(conditions(rules))
		fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Form: rules.Form, Keep: min(0.9, recall)}))(t)
		if fit.Objective > bound+1e-9 || fit.HeldOutAccuracy < (fit.Recall+1-fit.FalsePositiveRate)/2-0.06 {
			t.Errorf("seed %d: %v has objective %g, but got %g (held out %g) from %v", seed, text(rules), bound, fit.Objective, fit.HeldOutAccuracy, text(fit.Rules))
		}
	}
}

// planted draws flags, the first rare ones at 1% and the others at 50%, less the rows that have
// all of the last gap flags.
func planted(tb testing.TB, flags, rare, gap int, seed uint64) *cohort.Table {
	rng := rand.New(rand.NewPCG(seed, 4))
	rows := slices.DeleteFunc(fill(10000, func(int) []bool {
		return fill(flags, func(j int) bool { return j < rare && rng.IntN(100) == 0 || j >= rare && rng.IntN(2) == 0 })
	}), func(row []bool) bool { return !slices.Contains(row[flags-gap:], false) })
	return must(cohort.New("planted", fill(flags, func(j int) *cohort.Column {
		return cohort.Flags(fmt.Sprint("x", j+1), fill(len(rows), func(i int) bool { return rows[i][j] }))
	})...))(tb)
}

func TestPlantedExclusionsAreRecovered(t *testing.T) {
	find := func(table *cohort.Table, alpha float64, want string) {
		opt := overlap.Options{Form: overlap.CNF, Keep: alpha, Lambda0: overlap.Fixed(1e-4), Lambda1: overlap.Fixed(1e-4)}
		if fit := must(overlap.Support(t.Context(), table, opt))(t); !slices.Contains(text(fit.Rules), want) || fit.Recall < alpha {
			t.Errorf("alpha %g: mass %g, and %s is wanted in %v", alpha, fit.Recall, want, text(fit.Rules))
		}
	}
	for seed, alpha := range []float64{0.95, 0.96, 0.97, 0.98, 0.99} {
		find(planted(t, 22, 10, 2, uint64(seed)), alpha, "[x21 x22]")
	}
	find(planted(t, 30, 0, 3, 1), 0.98, "[x28 x29 x30]")
	find(planted(t, 30, 10, 3, 1), 0.98, "[x28 x29 x30]")
}

// Rare flags use up the mass, but the gap excludes no row and so still pays for itself.
func TestAFreeExclusionIsNotMissed(t *testing.T) {
	for seed := range uint64(4) {
		for _, lambda := range [][2]float64{{0, 0.01}, {0.01, 1e-4}} {
			opt := overlap.Options{Form: overlap.CNF, Keep: 0.99, Lambda0: overlap.Fixed(lambda[0]), Lambda1: overlap.Fixed(lambda[1]), Seed: seed}
			fit := must(overlap.Support(t.Context(), planted(t, 22, 10, 2, seed), opt))(t)
			if !slices.Contains(text(fit.Rules), "[x21 x22]") && fit.FalsePositiveRate/4 > lambda[0]+2*lambda[1] {
				t.Errorf("seed %d, penalties %v: volume %g from %v", seed, lambda, fit.FalsePositiveRate, text(fit.Rules))
			}
		}
	}
}

func TestAPlantedGapInCoverageIsRecovered(t *testing.T) {
	for seed := range uint64(6) {
		table := planted(t, 22, 10, 2, seed)
		a, b, c := flag(table, "x13"), flag(table, "x16"), flag(table, "x18")
		covered := fill(table.Len(), func(i int) bool { return !a[i] || !b[i] || c[i] })
		for form, want := range map[overlap.Form][]string{overlap.CNF: {"[x13 x16 not x18]"}, overlap.DNF: {"[not x13]", "[not x16]", "[x18]"}} {
			fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Form: form, Seed: seed}))(t)
			if got := slices.Sorted(slices.Values(text(fit.Rules))); !slices.Equal(got, want) || fit.HeldOutAccuracy < 0.99 {
				t.Errorf("seed %d: got %v, with held-out accuracy %g", seed, got, fit.HeldOutAccuracy)
			}
		}
	}
}

// A fold's brief search can miss a pair of flags that the full one finds. The figure must still be
// that of rules like those returned, which are right for all but the 2% of noise.
func TestHeldOutAccuracyIsOfTheRulesReturned(t *testing.T) {
	const n = 4000
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 11))
		columns := fill(100, func(j int) *cohort.Column {
			return cohort.Flags(fmt.Sprint("f", j), fill(n, func(int) bool { return rng.IntN(2) == 0 }))
		})
		covered := fill(n, func(i int) bool { return columns[40].Float(i) != columns[70].Float(i) != (rng.IntN(50) == 0) })
		fit := must(overlap.Coverage(t.Context(), must(cohort.New("t", columns...))(t), covered, overlap.Options{}))(t)
		if len(fit.Clauses) != 2 || fit.HeldOutAccuracy < 0.97 {
			t.Errorf("seed %d: %d clauses, held-out accuracy %.3f", seed, len(fit.Clauses), fit.HeldOutAccuracy)
		}
	}
}
