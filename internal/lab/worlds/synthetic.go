package worlds

import (
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/cohort"
)

// A World says what each of the treatments A, B and C adds to the outcome, which is better if higher.
// x[1] to x[10] are the columns x1 to x10.
type World func(x []float64) [3]float64

// The treatments of a [World].
const (
	A = iota
	B
	C
)

const covariates = 10

func best(arm int) (gain [3]float64) {
	gain[arm] = 0.8
	return gain
}

// Tree is the world in which a tree of depth 2 is exactly right.
func Tree(x []float64) [3]float64 {
	switch {
	case x[1] <= 0 && x[2] <= 0.5:
		return best(A)
	case x[1] > 0 && x[3] > -0.3:
		return best(C)
	}
	return best(B)
}

// List is the world in which a list of three rules is exactly right.
func List(x []float64) [3]float64 {
	switch {
	case x[1] > 0.4 && x[2] <= 0.6:
		return best(B)
	case x[3] > 0.9, x[4] <= -0.3 && x[5] <= 0.2:
		return best(C)
	}
	return best(A)
}

// Smooth is the world whose effects are linear, so that no few rules are exactly right.
func Smooth(x []float64) [3]float64 { return [3]float64{0, (x[1] + x[2]) / 2, (x[3]-x[1])/2 - 0.2} }

// Flat is the world in which treatment makes no difference.
func Flat([]float64) [3]float64 { return [3]float64{} }

// Draw returns a cohort with ten correlated normal columns, of which x1, x3 and x7 bear on both treatment
// and outcome. The outcome's noise is standard normal.
func (w World) Draw(rows int, seed uint64) (*Cohort, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	c, columns := w.patients(rng, rows)
	return c, c.treat(rng, 1, columns...)
}

// shared is the loading of each column on a factor that they share.
const shared = 0.4

func (w World) patients(rng *rand.Rand, rows int) (*Cohort, []*cohort.Column) {
	c, x, values := &Cohort{Treatments: []string{"A", "B", "C"}}, make([]float64, 1+covariates), make([][]float64, covariates)
	for range rows {
		factor := shared * rng.NormFloat64()
		for j := range values {
			x[1+j] = math.Round(100*(factor+rng.NormFloat64())) / 100
			values[j] = append(values[j], x[1+j])
		}
		mean := w(x)
		floats.AddConst(1+x[1]-x[3]/2+math.Abs(x[7])/2, mean[:])
		c.Mean, c.Propensity = append(c.Mean, mean[:]), append(c.Propensity, prescribe(0, x[1], x[7]-x[3]))
	}
	var columns []*cohort.Column
	for j := range values {
		columns = append(columns, cohort.Numbers("x"+strconv.Itoa(1+j), values[j]))
	}
	return c, columns
}

// A Group is a way of naming the patients who never get a treatment.
type Group string

// The groups.
const (
	ByFlag      Group = "a flag"
	ByLevel     Group = "a level"
	ByThreshold Group = "a threshold"
	ByTwo       Group = "two conditions" // a flag and a threshold
	BySum       Group = "a sum of two numbers"
)

// Draw returns a cohort in which a share of the patients are in the group, and have a propensity of 0 for
// C. It is the best treatment for them, as it is for two thirds of the others, so rules that heeded the
// outcome model alone would give it to them.
func (g Group) Draw(share float64, rows int, seed uint64) (*Cohort, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	c, columns := World(func(x []float64) [3]float64 {
		if x[2] > -0.5 {
			return best(C)
		}
		return best(B)
	}).patients(rng, rows)
	each := share
	if g == ByTwo {
		each = math.Sqrt(share)
	}
	cut := distuv.Normal{Sigma: math.Hypot(1, shared)}.Quantile(1 - each)
	flag, ward := make([]bool, rows), make([]string, rows)
	for row := range rows {
		flag[row], ward[row] = rng.Float64() < each, []string{"east", "west", "south", "clinic"}[rng.IntN(4)]
		if rng.Float64() < share {
			ward[row] = "north"
		}
		high := columns[5].Float(row) > cut
		highSum := (columns[5].Float(row)+columns[7].Float(row))/math.Sqrt(2+4*shared*shared) > cut/math.Hypot(1, shared)
		if map[Group]bool{ByFlag: flag[row], ByLevel: ward[row] == "north", ByThreshold: high, ByTwo: flag[row] && high, BySum: highSum}[g] {
			c.Mean[row][C], c.Propensity[row][C] = c.Mean[row][A]+1, 0
			floats.Scale(1/floats.Sum(c.Propensity[row]), c.Propensity[row])
		}
	}
	return c, c.treat(rng, 1, append(columns, cohort.Flags("renal", flag), cohort.Categories("ward", ward))...)
}

// Unseen returns the share that is advised C, of the rows that never get it.
func (c *Cohort) Unseen(chances [][]float64) float64 {
	advised, all := 0.0, 0.0
	for row, propensity := range c.Propensity {
		if propensity[C] == 0 {
			advised, all = advised+chances[row][C], all+1
		}
	}
	return advised / all
}
