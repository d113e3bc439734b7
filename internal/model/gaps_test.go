package model

import (
	"fmt"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/modeltest"
)

func TestSmallGroupsThatNeverGetAnArm(t *testing.T) {
	// Columns 0 to 3 are numbers and the rest flags of prevalence 0.07. Each group is 0.3% to 1% of the rows.
	rarely := func(x []float64) bool { return x[3] > 2.7 }
	groups := map[string]struct {
		has    func(x []float64) bool
		column func(x []float64) string // reveals the group, in place of column 3
	}{
		"flag": {rarely, func(x []float64) string { return fmt.Sprint(rarely(x)) }},
		"rare level": {rarely, func(x []float64) string {
			return fmt.Sprint(rarely(x), int(1e6*x[3])%40*int(modeltest.One(!rarely(x))))
		}},
		"upper tail":      {has: func(x []float64) bool { return x[0] > 2.7 }},
		"lower tail":      {has: func(x []float64) bool { return x[1] < -2.5 }},
		"two flags":       {has: func(x []float64) bool { return x[4]+x[5] == 2 }},
		"flag and number": {has: func(x []float64) bool { return x[4] == 1 && x[2] > 1.6 }},
		"two numbers":     {has: func(x []float64) bool { return x[0] < -1.4 && x[2] > 1.6 }},
	}
	for name, group := range groups {
		s := modeltest.World{Rows: 25000, Arms: 3, Numbers: 4, Flags: 6, Prevalence: 0.07, TreatmentScore: func(x []float64, arm int) float64 {
			return 0.2*float64(arm-1)*x[2] - 99*modeltest.One(arm == 1 && group.has(x))
		}}.Draw(1)
		var extra []*cohort.Column
		if group.column != nil {
			levels := make([]string, s.Rows)
			for i, v := range s.X[3] {
				levels[i] = group.column([]float64{3: v})
			}
			s.X, extra = s.X[:3], append(extra, cohort.Categories("c", levels))
		}
		eta := propensity(t, s.Task(t, extra...), "auto").Values
		size, missed, spilled := 0, 0, 0
		for i := range s.Rows {
			never, unseen := s.Eta[3*i+1] < 1e-9, eta[3*i+1] < 0.01
			size, missed, spilled = size+int(modeltest.One(never)), missed+int(modeltest.One(never && !unseen)), spilled+int(modeltest.One(unseen && !never))
		}
		if size < 70 || size > 250 || missed > 0 || spilled > size/5 {
			t.Errorf("%s: %d of the group's %d rows are not under 0.01, and %d other rows are", name, missed, size, spilled)
		}
	}
}

func TestOneExceptionDoesNotHideAGap(t *testing.T) {
	s := modeltest.World{Rows: 30000, Arms: 2, Numbers: 1, Flags: 4, Prevalence: 0.11, TreatmentScore: func(x []float64, arm int) float64 {
		return -99 * float64(arm) * x[1] * x[2]
	}}.Draw(1)
	var group []int
	for i := range s.Rows {
		if s.X[1][i]*s.X[2][i] == 1 {
			group = append(group, i)
		}
	}
	s.Treatment[group[0]] = 1
	eta := propensity(t, s.Task(t), "boosting").Values
	for _, i := range group {
		if eta[2*i+1] >= 0.01 {
			t.Fatalf("a propensity is %.4f where 1 of %d got the arm", eta[2*i+1], len(group))
		}
	}
}
