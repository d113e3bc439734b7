//go:build lpsolve

package lp

import (
	"math"
	"testing"
)

func TestInteriorPointAgreesWithLPSolve(t *testing.T) {
	for seed := range uint64(300) {
		p := randomProblem(seed, 40, 200)
		want, err := Solve(p)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		got, err := interiorPoint(p)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if math.Abs(got.Value-want.Value) > 1e-6 {
			t.Errorf("seed %d: interior point %g, lp_solve %g", seed, got.Value, want.Value)
		}
	}
}
