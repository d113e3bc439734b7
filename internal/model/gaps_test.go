package model

import (
	"fmt"
	"math"
	"testing"

	"github.com/opekit/opekit/cohort"
)

func TestSmallGroupsThatNeverGetAnArm(t *testing.T) {
	// Columns 0 to 3 are numbers and the rest flags of prevalence 0.07. Each group is 0.3% to 1% of the rows.
	rarely := func(x []float64) bool { return x[3] > 2.7 }
	groups := map[string]struct {
		has    func(x []float64) bool
		column func(x []float64) string // reveals the group, in place of column 3
	}{
		"flag":            {rarely, func(x []float64) string { return fmt.Sprint(rarely(x)) }},
		"rare level":      {rarely, func(x []float64) string { return fmt.Sprint(rarely(x), int(1e6*x[3])%40*int(one(!rarely(x)))) }},
		"upper tail":      {has: func(x []float64) bool { return x[0] > 2.7 }},
		"lower tail":      {has: func(x []float64) bool { return x[1] < -2.5 }},
		"two flags":       {has: func(x []float64) bool { return x[4]+x[5] == 2 }},
		"flag and number": {has: func(x []float64) bool { return x[4] == 1 && x[2] > 1.6 }},
		"two numbers":     {has: func(x []float64) bool { return x[0] < -1.4 && x[2] > 1.6 }},
	}
	for name, group := range groups {
		s := world{rows: 25000, arms: 3, numbers: 4, flags: 6, prevalence: 0.07, habit: func(x []float64, arm int) float64 {
			return 0.2*float64(arm-1)*x[2] - 99*one(arm == 1 && group.has(x))
		}}.draw(1)
		var extra []*cohort.Column
		if group.column != nil {
			levels := make([]string, s.rows)
			for i, v := range s.x[3] {
				levels[i] = group.column([]float64{3: v})
			}
			s.x, extra = s.x[:3], append(extra, cohort.Categories("c", levels))
		}
		eta := propensity(t, s.task(t, extra...), "auto").Values
		size, missed, spilled := 0, 0, 0
		for i := range s.rows {
			never, unseen := s.eta[3*i+1] < 1e-9, eta[3*i+1] < 0.01
			size, missed, spilled = size+int(one(never)), missed+int(one(never && !unseen)), spilled+int(one(unseen && !never))
		}
		if size < 70 || size > 250 || missed > 0 || spilled > size/5 {
			t.Errorf("%s: %d of the group's %d rows are not under 0.01, and %d other rows are", name, missed, size, spilled)
		}
	}
}

func TestOneExceptionDoesNotHideAGap(t *testing.T) {
	s := world{rows: 30000, arms: 2, numbers: 1, flags: 4, prevalence: 0.11, habit: func(x []float64, arm int) float64 {
		return -99 * float64(arm) * x[1] * x[2]
	}}.draw(1)
	var group []int
	for i := range s.rows {
		if s.x[1][i]*s.x[2][i] == 1 {
			group = append(group, i)
		}
	}
	s.treatment[group[0]] = 1
	eta := propensity(t, s.task(t), "boosting").Values
	for _, i := range group {
		if eta[2*i+1] >= 0.01 {
			t.Fatalf("a propensity is %.4f where 1 of %d got the arm", eta[2*i+1], len(group))
		}
	}
}

func TestNoGapsWhereThereAreNone(t *testing.T) {
	for seed := range uint64(30) {
		w := smooth(2000)
		if seed%2 == 0 {
			w = world{rows: 2000, arms: 4, numbers: 5, flags: 30, prevalence: 0.1}
		}
		p, err := newProblem(w.draw(seed).task(t))
		if err != nil {
			t.Fatal(err)
		}
		if gaps, err := p.findGaps(t.Context(), p.draw()); len(gaps) > 0 || err != nil {
			t.Errorf("seed %d: found %v, %v", seed, gaps, err)
		}
	}
}

func TestSurpriseMatchesSciPy(t *testing.T) {
	// -scipy.stats.hypergeom.logpmf(got, pool, poolGot, size)
	for want, got := range map[float64]float64{11.964176844: surprise(40, 0, 600, 150), 85.336233527: surprise(450, 2, 5000, 900)} {
		if math.Abs(got-want) > 1e-6 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
