//go:build !lpsolve

package lp

// Solve returns the optimum, or an error if none could be certified.
func Solve(p *Problem) (*Solution, error) { return interiorPoint(p) }
