// Package lp solves the restricted master problem of OverRule's column generation,
//
//	minimise    Σ_k Cost_k·r_k + Σ_i Cost_i·ξ_i
//	subject to  Σ_{k covers i} r_k + ξ_i ≥ 1                for each row i
//	            Σ_k Spend_k·r_k + Σ_i Spend_i·ξ_i ≤ Budget
//	            r, ξ ≥ 0,
//
// where r_k is the use of column (clause) k, ξ_i the part of row i left uncovered, and no
// coefficient is negative. The solver is a built-in interior-point method or, under the build tag
// lpsolve, lp_solve. Neither is trusted: each answer is certified by feasibility and duality gap.
package lp

import (
	"fmt"
	"math"
)

// A Price is what a unit of a variable adds to the objective and takes from the budget.
type Price struct{ Cost, Spend float64 }

// A Row stands for all the cases that are covered by just the same columns.
type Row struct {
	Price
	Columns []int // ascending
}

// A Problem is one master problem.
type Problem struct {
	Columns []Price
	Rows    []Row
	Budget  float64
}

// A Solution is a certified optimum. The reduced cost of a new column is
// Cost + BudgetDual·Spend − Σ RowDuals over the rows that it covers.
type Solution struct {
	Use        []float64 // r
	RowDuals   []float64
	BudgetDual float64
	Value      float64 // the objective at Use
	Gap        float64 // Value less a proven lower bound
	Steps      int     // iterations taken
}

// tolerance bounds the relative duality gap and the overspending of a certified solution.
const tolerance = 1e-7

// certify sets Value and Gap, and reports whether they prove s optimal. By weak duality the optimum is
// at least Σ y_i − ν·Budget + Σ min(0, reduced cost of k), for row duals y and budget dual ν.
func (p *Problem) certify(s *Solution) bool {
	value, spent := 0.0, 0.0
	bound := -s.BudgetDual * p.Budget
	reduced := make([]float64, len(p.Columns))
	for k, c := range p.Columns {
		value += c.Cost * s.Use[k]
		spent += c.Spend * s.Use[k]
		reduced[k] = c.Cost + s.BudgetDual*c.Spend
	}
	for i, row := range p.Rows {
		dual := min(s.RowDuals[i], row.Cost+s.BudgetDual*row.Spend)
		bound += dual
		uncovered := 1.0
		for _, k := range row.Columns {
			uncovered -= s.Use[k]
			reduced[k] -= dual
		}
		value += row.Cost * max(0, uncovered)
		spent += row.Spend * max(0, uncovered)
	}
	for _, r := range reduced {
		bound += min(0, r) // some optimum has every r_k ≤ 1, so this pays for any dual infeasibility
	}
	s.Value, s.Gap = value, value-bound
	return spent <= p.Budget+tolerance && math.Abs(s.Gap) <= tolerance*(1+value)
}

func uncertified(s *Solution) error {
	return fmt.Errorf("master problem: no certified optimum after %d steps (gap %g)", s.Steps, s.Gap)
}
