//go:build !lpsolve

package lp

func backEnd(p *Problem) (*Solution, error) { return interiorPoint(p) }
