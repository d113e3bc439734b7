package worlds

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/ope"
)

// Warfarin returns the patients of the International Warfarin Pharmacogenetics Consortium (2009) whose
// therapeutic dose is known. The dose first given is simulated, from weight and age, and the outcome is 1
// if it was in the right band: under 21 mg a week, over 49, or between.
func Warfarin(ctx context.Context, seed uint64) (*Cohort, error) {
	const (
		dose, age, height, weight = "Therapeutic Dose of Warfarin", "Age", "Height (cm)", "Weight (kg)"
		race, amiodarone, cyp2c9  = "Race", "Amiodarone (Cordarone)", "Cyp2C9 genotypes"
		vkorc1                    = "VKORC1 genotype: -1639 G>A (3673); chr16:31015190; rs9923231; C/T"
	)
	t, err := experiment.OpenPublic(ctx, "warfarin.csv", ope.Study{}, dose, age, height, weight, race, amiodarone, cyp2c9, vkorc1)
	if err != nil {
		return nil, err
	}
	t = t.Subset(experiment.Rows(t.Len(), func(row int) bool { return !t.Column(dose).Missing(row) }))
	levels := func(name, from string) *cohort.Column {
		text := make([]string, t.Len())
		for row := range text {
			text[row] = t.Column(from).Text(row)
		}
		return cohort.Categories(name, text)
	}
	c := &Cohort{Treatments: []string{"low", "medium", "high"}}
	decade, onAmiodarone := make([]float64, t.Len()), make([]bool, t.Len())
	for row := range t.Len() {
		decade[row], onAmiodarone[row] = math.NaN(), t.Column(amiodarone).Float(row) == 1
		size := 0.0
		if years, err := strconv.ParseFloat((t.Column(age).Text(row) + "  ")[:2], 64); err == nil { // as in "60 - 69" or "90+"
			decade[row], size = years, (60-years)/30
		}
		if !t.Column(weight).Missing(row) {
			size += (t.Column(weight).Float(row) - 78) / 44
		}
		right := []float64{0, 1, 0}
		if mg := t.Column(dose).Float(row); mg < 21 {
			right = []float64{1, 0, 0}
		} else if mg > 49 {
			right = []float64{0, 0, 1}
		}
		c.Mean, c.Propensity = append(c.Mean, right), append(c.Propensity, prescribe(-size, 0.7, size))
	}
	return c, c.treat(rand.New(rand.NewPCG(seed, 0)), 0,
		cohort.Numbers("age", decade), cohort.Numbers("height", t.Column(height).Floats()), cohort.Numbers("weight", t.Column(weight).Floats()),
		levels("race", race), cohort.Flags("amiodarone", onAmiodarone), levels("cyp2c9", cyp2c9), levels("vkorc1", vkorc1))
}

// Infections returns a cohort of package simulate, read for a study. Its Mean is the risk of failure.
func Infections(ctx context.Context, s simulate.Sample, study ope.Study) (*Cohort, error) {
	var records, known bytes.Buffer
	if err := s.Write(&records, &known); err != nil {
		return nil, err
	}
	truth, err := cohort.Read(ctx, "truth.csv", &known, cohort.Options{})
	if err != nil {
		return nil, err
	}
	byDrug := func(prefix string) [][]float64 {
		values := make([][]float64, truth.Len())
		for _, drug := range simulate.Drugs {
			for row, v := range truth.Column(prefix + drug).Floats() {
				values[row] = append(values[row], v)
			}
		}
		return values
	}
	t, err := cohort.Read(ctx, "uti.csv", &records, study.ReadOptions())
	return &Cohort{t, simulate.Drugs[:], byDrug("mu_"), byDrug("p_")}, err
}
