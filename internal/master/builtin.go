//go:build !lpsolve

package master

func backEnd(p *Problem) (*Solution, error) { return interiorPoint(p) }
