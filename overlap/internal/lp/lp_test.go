package lp

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
)

// randomProblem draws a feasible problem of the DNF shape (rows spend) or the CNF shape (columns do).
func randomProblem(seed uint64, maxColumns, maxRows int) *Problem {
	rng := rand.New(rand.NewPCG(seed, 7))
	k, m, dnf := 1+rng.IntN(maxColumns), 1+rng.IntN(maxRows), seed%2 == 0
	p := &Problem{Budget: []float64{0, 0.02, 0.1, 0.5}[rng.IntN(4)]}
	for j := range k {
		c := Price{Cost: 0.001 + 0.05*rng.Float64(), Spend: 0.1 * rng.Float64()}
		if dnf {
			c = Price{Cost: 0.001 + math.Pow(rng.Float64(), 3)}
			if j == 0 {
				c.Cost = 1
			}
		}
		p.Columns = append(p.Columns, c)
	}
	density := 0.1 + 0.6*rng.Float64()
	for i := range m {
		share := rng.ExpFloat64() / float64(m)
		row := Row{Price: Price{Cost: share}}
		if dnf {
			row.Price = Price{Spend: share}
		}
		for j := range k {
			if dnf && j == 0 || j%m == i || rng.Float64() < density {
				row.Columns = append(row.Columns, j)
			}
		}
		p.Rows = append(p.Rows, row)
	}
	return p
}

// simplex solves p in standard form by gonum's simplex method.
func simplex(p *Problem) (float64, error) {
	k, m := len(p.Columns), len(p.Rows)
	a := mat.NewDense(m+1, k+2*m+1, nil)
	c, b := make([]float64, k+2*m+1), make([]float64, m+1)
	for j, column := range p.Columns {
		c[j] = column.Cost
		a.Set(m, j, column.Spend)
	}
	for i, row := range p.Rows {
		for _, j := range row.Columns {
			a.Set(i, j, 1)
		}
		c[k+i], b[i] = row.Cost, 1
		a.Set(i, k+i, 1)
		a.Set(i, k+m+i, -1)
		a.Set(m, k+i, row.Spend)
	}
	a.Set(m, k+2*m, 1)
	b[m] = p.Budget
	value, _, err := lp.Simplex(c, a, b, 1e-10, nil)
	return value, err
}

func TestAgreesWithGonumSimplex(t *testing.T) {
	for seed := range uint64(200) {
		p := randomProblem(seed, 6, 10)
		if p.Budget == 0 {
			continue // degenerate, which gonum's simplex does not survive
		}
		want, err := simplex(p)
		if err != nil {
			t.Fatal(seed, err)
		}
		if s, err := Solve(p); err != nil || math.Abs(s.Value-want) > 1e-6 {
			t.Errorf("seed %d: got %+v, %v; want %g", seed, s, err, want)
		}
	}
}

func TestLargerProblemsAreCertified(t *testing.T) {
	for seed := range uint64(200) {
		if _, err := Solve(randomProblem(seed, 40, 300)); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

func TestInfeasibleIsAnError(t *testing.T) {
	p := &Problem{Columns: []Price{{Cost: 1}}, Rows: []Row{{Price: Price{Spend: 1}}}, Budget: 0.5}
	if s, err := Solve(p); err == nil {
		t.Errorf("got %+v", s)
	}
}

func TestCertificateRejectsAWorsePoint(t *testing.T) {
	p := randomProblem(2, 6, 10)
	s, err := Solve(p)
	if err != nil {
		t.Fatal(err)
	}
	s.Use[0] += 0.001
	if p.certify(s) {
		t.Errorf("certified with gap %g", s.Gap)
	}
}
