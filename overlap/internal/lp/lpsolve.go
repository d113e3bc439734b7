//go:build lpsolve

package lp

/*
#cgo LDFLAGS: -llpsolve55 -lcolamd -lm -ldl
#include <lpsolve/lp_lib.h>
*/
import "C"

import (
	"errors"
	"fmt"
)

// Solve returns the optimum by lp_solve's simplex method, or an error if it cannot be certified.
func Solve(p *Problem) (*Solution, error) {
	k, m := len(p.Columns), len(p.Rows)
	lp := C.make_lp(0, C.int(k+m))
	if lp == nil {
		return nil, errors.New("lp_solve: out of memory")
	}
	defer C.delete_lp(lp)
	C.set_verbose(lp, C.NEUTRAL)
	if !load(lp, p) {
		return nil, errors.New("lp_solve: the problem could not be loaded")
	}
	C.set_presolve(lp, C.PRESOLVE_SENSDUALS, C.get_presolveloops(lp))
	if status := C.solve(lp); status != C.OPTIMAL {
		return nil, fmt.Errorf("lp_solve: status %d", int(status))
	}
	// Results are numbered from 1: the rows, the budget, then the variables.
	s := &Solution{
		Use: make([]float64, k), RowDuals: make([]float64, m), Steps: int(C.get_total_iter(lp)),
		BudgetDual: max(0, -float64(C.get_var_dualresult(lp, C.int(m+1)))),
	}
	for i := range m {
		s.RowDuals[i] = max(0, float64(C.get_var_dualresult(lp, C.int(i+1))))
	}
	for j := range k {
		s.Use[j] = max(0, float64(C.get_var_primalresult(lp, C.int(m+2+j))))
	}
	if !p.certify(s) {
		return nil, uncertified(s)
	}
	return s, nil
}

func load(lp *C.lprec, p *Problem) bool {
	var costs, spends, ones []C.REAL
	var all []C.int
	add := func(price Price) {
		costs, spends = append(costs, C.REAL(price.Cost)), append(spends, C.REAL(price.Spend))
		ones, all = append(ones, 1), append(all, C.int(len(all)+1))
	}
	for _, c := range p.Columns {
		add(c)
	}
	for _, row := range p.Rows {
		add(row.Price)
	}
	ok := len(all) > 0 && C.set_obj_fnex(lp, C.int(len(all)), &costs[0], &all[0]) != 0
	C.set_add_rowmode(lp, C.TRUE)
	for i, row := range p.Rows {
		var used []C.int
		for _, j := range row.Columns {
			used = append(used, C.int(j+1))
		}
		used = append(used, C.int(len(p.Columns)+i+1))
		ok = ok && C.add_constraintex(lp, C.int(len(used)), &ones[0], &used[0], C.GE, 1) != 0
	}
	ok = ok && C.add_constraintex(lp, C.int(len(all)), &spends[0], &all[0], C.LE, C.REAL(p.Budget)) != 0
	C.set_add_rowmode(lp, C.FALSE)
	return ok
}
