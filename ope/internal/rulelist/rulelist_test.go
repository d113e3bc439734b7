package rulelist

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/overlap"
)

func series(n int, value func(row int) float64) []float64 {
	values := make([]float64, n)
	for row := range values {
		values[row] = value(row)
	}
	return values
}

// problem has a baseline and one more action, which is allowed and given everywhere.
func problem(t *testing.T, gain, noise []float64, columns ...*cohort.Column) *Problem {
	t.Helper()
	table, err := cohort.New("t", columns...)
	if err != nil {
		t.Fatal(err)
	}
	n := len(gain)
	zero, yes := make([]float64, n), slices.Repeat([]bool{true}, n)
	return &Problem{
		Table: table, KeepBaseline: true, MaxRules: 3, Weights: slices.Repeat([]float64{1}, n),
		Actions: []Action{
			{Gain: Terms{zero, zero}, Doubt: zero, Allowed: yes, Given: yes, Changes: make([]bool, n)},
			{Gain: Terms{gain, noise}, Doubt: slices.Clone(zero), Allowed: slices.Clone(yes), Given: slices.Clone(yes), Changes: yes},
		},
	}
}

func learn(t *testing.T, p *Problem) *List {
	t.Helper()
	found, err := Learn(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// The independent answer tries every pair of one-sided thresholds on the rows themselves.
func TestPairsAreExact(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		const n, values, charge = 60, 5, 0.3
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		worth := series(n, func(int) float64 { return rng.NormFloat64() - 0.3 })
		f := finder{charge: charge}
		var tests []func(row int) bool
		for range 3 {
			x := series(n, func(row int) float64 { return float64((row + rng.IntN(values)*min(row/values, 1)) % values) })
			f.columns = append(f.columns, newColumn(cohort.Numbers("x", x)))
			for _, cut := range x[:values] { // one of each value
				tests = append(tests, func(row int) bool { return x[row] >= cut }, func(row int) bool { return x[row] < cut })
			}
		}
		want := math.Inf(-1)
		for i, a := range tests {
			for j, b := range tests {
				net := -charge * float64(1+mark(i != j))
				for row, w := range worth {
					net += w * float64(mark(a(row) && b(row)))
				}
				want = max(want, net)
			}
		}
		got := f.coarse(worth, math.Inf(-1))
		s := &sample{columns: f.columns, allowed: [][]uint8{slices.Repeat([]uint8{1}, n)}}
		achieved := -charge * float64(len(got.tests))
		for row, match := range s.matches(rule{tests: got.tests}) {
			achieved += float64(match) * worth[row]
		}
		if math.Abs(got.net-want) > 1e-9 || math.Abs(achieved-want) > 1e-9 {
			t.Fatalf("claimed %v and achieved %v, want %v", got.net, achieved, want)
		}
	})
}

func TestFindsLevelsAndBlanks(t *testing.T) {
	const n = 3000
	rng := rand.New(rand.NewPCG(1, 0))
	age := series(n, func(int) float64 { return []float64{math.NaN(), float64(20 + rng.IntN(70))}[min(rng.IntN(8), 1)] })
	ward := make([]string, n)
	for row := range ward {
		ward[row] = []string{"a", "b", "c", "d", "e", ""}[rng.IntN(6)]
	}
	gain := series(n, func(row int) float64 {
		return 2*float64(mark(!(age[row] < 65) && (ward[row] == "b" || ward[row] == "d"))) - 1
	})
	found := learn(t, problem(t, gain, series(n, func(int) float64 { return rng.NormFloat64() }), cohort.Numbers("age", age), cohort.Categories("ward", ward)))
	want := []Rule{{Action: 1, Conditions: []Condition{
		{{{Column: "age", Op: overlap.AtLeast, Number: 65}}, {{Column: "age", Op: overlap.IsMissing}}},
		{{{Column: "ward", Op: overlap.Equal, Level: "b"}}, {{Column: "ward", Op: overlap.Equal, Level: "d"}}},
	}}}
	for _, r := range found.Rules {
		slices.SortFunc(r.Conditions[len(r.Conditions)-1], func(a, b []overlap.Condition) int { return int(a[0].Level[0]) - int(b[0].Level[0]) })
	}
	if fmt.Sprint(found.Rules) != fmt.Sprint(want) || found.Stability[0] < 0.99 {
		t.Errorf("got %v with stability %v, want %v", found.Rules, found.Stability, want)
	}
}

func TestNoiseGetsNoRules(t *testing.T) {
	const n, trials = 500, 40
	fooled := 0
	for seed := range uint64(trials) {
		rng := rand.New(rand.NewPCG(seed, 0))
		normal := func(int) float64 { return rng.NormFloat64() }
		found := learn(t, problem(t, make([]float64, n), series(n, normal), cohort.Numbers("x", series(n, normal)), cohort.Numbers("y", series(n, normal))))
		fooled += min(len(found.Rules), 1)
	}
	if fooled > trials/10 {
		t.Errorf("rules were found in %d of %d samples of noise", fooled, trials)
	}
}

// The model expects a trifling gain for the other rows, which is far inside the noise.
func TestLeavesAdviceThatIsAboutAsGood(t *testing.T) {
	const n, helped = 2000, 500
	noise := series(n, func(row int) float64 { return float64(4*(row%2) - 2) })
	gain := series(n, func(row int) float64 { return 0.02 + float64(mark(row < helped)) })
	actions := learn(t, problem(t, gain, noise, cohort.Numbers("x", series(n, func(row int) float64 { return float64(row) })))).Action
	if slices.Contains(actions[:helped], 0) || slices.Contains(actions[helped+10:], 1) {
		t.Errorf("the action ends at row %d, want %d", slices.Index(actions, 0), helped)
	}
}

// Everyone gains alike, so every price gives the action to all or to none.
func TestSpendsTheBudgetWhenNoPriceDoes(t *testing.T) {
	const n = 1000
	ones, zero := slices.Repeat([]float64{1}, n), make([]float64, n)
	p := problem(t, ones, zero, cohort.Numbers("x", series(n, func(row int) float64 { return float64(row) })))
	p.Actions[0].Costs, p.Actions[1].Costs, p.Budgets = []Terms{{zero, zero}}, []Terms{{ones, zero}}, []float64{300}
	given := 0
	for _, action := range learn(t, p).Action {
		given += action
	}
	if given < 280 || given > 300 {
		t.Errorf("%d rows get the action, want 300 or a few less", given)
	}

	p.Budgets[0] = -1
	_, err := Learn(t.Context(), p)
	if over, ok := errors.AsType[*OverBudget](err); !ok || over.Least != 0 {
		t.Errorf("got %#v, want a least cost of 0", err)
	}
}

// The doubt starts later than the group that never gets the action, as a blurred propensity would.
func TestKeepsOutOfAGroupWithNoEvidence(t *testing.T) {
	const n, edge = 2000, 1700
	p := problem(t, slices.Repeat([]float64{1}, n), make([]float64, n), cohort.Numbers("x", series(n, func(row int) float64 { return float64(row) })))
	for row := edge; row < n; row++ {
		p.Actions[1].Given[row], p.Actions[1].Doubt[row] = false, float64(mark(row >= edge+40))
	}
	actions := learn(t, p).Action
	if slices.Contains(actions[edge:], 1) || slices.Contains(actions[:edge-30], 0) {
		t.Errorf("the action ends at row %d, want just before %d", slices.Index(actions, 0), edge)
	}
}
