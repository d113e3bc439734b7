package deepgap

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

// planted returns a cohort of 40 columns in which 35% get the treatment, except in a group named by
// its first few columns. The propensities know nothing of the group.
func planted(t testing.TB, seed uint64, n, conditions int, share float64) (Cohort, Treatment, []bool) {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 0))
	member := slices.Repeat([]bool{conditions > 0}, n)
	var columns []*cohort.Column
	for j := range 40 {
		x, flags := make([]float64, n), make([]bool, n)
		for i := range x {
			x[i] = rng.Float64()
			flags[i] = x[i] < math.Pow(share, 1/float64(max(conditions, 3)))
			member[i] = member[i] && (j >= conditions || flags[i])
		}
		columns = append(columns, cohort.Numbers("x"+strconv.Itoa(j), x))
		if j%3 == 2 {
			columns[j] = cohort.Flags("x"+strconv.Itoa(j), flags)
		}
	}
	table, err := cohort.New("planted", columns...)
	if err != nil {
		t.Fatal(err)
	}
	treatment := Treatment{make([]bool, n), slices.Repeat([]float64{0.35}, n)}
	for i := range n {
		treatment.Given[i] = rng.Float64() < 0.35 && !member[i]
	}
	return Cohort{Table: table}, treatment, member
}

func find(t testing.TB, c Cohort, treatment Treatment) []Gap {
	t.Helper()
	gaps, err := Find(t.Context(), c, []Treatment{treatment}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return gaps[0]
}

// At this effort the beam misses about one group of four conditions in fifteen; `go run ./tools/validate deep` measures it.
func TestFindsAPlantedGroup(t *testing.T) {
	for _, conditions := range []int{3, 4} {
		for seed := range uint64(5) {
			c, treatment, member := planted(t, seed, 5000, conditions, 0.026)
			gaps := find(t, c, treatment)
			if len(gaps) != 1 {
				t.Errorf("%d conditions, seed %d: %d gaps", conditions, seed, len(gaps))
				continue
			}
			selected, err := overlap.Rules{Clauses: []overlap.Clause{{Conditions: gaps[0].Conditions}}}.Select(c.Table)
			if err != nil {
				t.Fatal(err)
			}
			wrong := 0
			for row, in := range selected {
				if in != slices.Contains(gaps[0].Rows, row) || in && treatment.Given[row] {
					t.Fatalf("%v does not name its rows, or row %d was treated", gaps[0].Conditions, row)
				}
				if in != member[row] {
					wrong++
				}
			}
			if wrong > len(gaps[0].Rows)/5 {
				t.Errorf("%d conditions, seed %d: %v is wrong about %d rows", conditions, seed, gaps[0].Conditions, wrong)
			}
		}
	}
}

func TestFindsNothingWhereTreatmentIsRandom(t *testing.T) {
	for seed := range uint64(5) {
		c, treatment, _ := planted(t, seed, 3000, 0, 0.026)
		if gaps := find(t, c, treatment); len(gaps) > 0 {
			t.Errorf("seed %d: %v", seed, gaps[0].Conditions)
		}
	}
}

// Twenty copies of each patient are no more evidence than one.
func TestAllowsForRepeatedIDs(t *testing.T) {
	c, once, _ := planted(t, 1, 200, 0, 0.026)
	var rows []int
	var treatment Treatment
	for i := range 20 * 200 {
		rows, c.Cluster = append(rows, i/20), append(c.Cluster, int32(i/20))
		treatment.Given, treatment.Propensity = append(treatment.Given, once.Given[i/20]), append(treatment.Propensity, 0.35)
	}
	c.Table = c.Table.Subset(rows)
	if gaps := find(t, c, treatment); len(gaps) > 0 {
		t.Errorf("found %v", gaps[0].Conditions)
	}
	c.Cluster = nil
	if len(find(t, c, treatment)) == 0 {
		t.Error("without ids the copies should look like a gap")
	}
}
