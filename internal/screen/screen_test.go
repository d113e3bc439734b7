package screen

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/opekit/opekit/cohort"
)

const n = 1000

func numbers(name string, value func(i int) float64) *cohort.Column {
	x := make([]float64, n)
	for i := range x {
		x[i] = value(i)
	}
	return cohort.Numbers(name, x)
}

func labels(name string, levels int) *cohort.Column {
	x := make([]string, n)
	for i := range x {
		x[i] = fmt.Sprint("K", i%levels)
	}
	return cohort.Categories(name, x)
}

func serials(name string, levels int) *cohort.Column {
	x := make([]string, n)
	for i := range x {
		x[i] = fmt.Sprintf("P%05d", i%levels)
	}
	return cohort.Categories(name, x)
}

func TestIdentifier(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	whole := func(limit int) func(int) float64 { return func(int) float64 { return float64(rng.IntN(limit)) } }
	for c, want := range map[*cohort.Column]bool{
		numbers("n", func(i int) float64 { return float64(i * 7 % n) }):           true,
		numbers("encounterId", whole(1e9)):                                        true,
		numbers("patient_nbr", whole(200)):                                        true,
		numbers("patient", whole(200)):                                            true,
		numbers("PatID", whole(200)):                                              true,
		numbers("NHS number", whole(300)):                                         true,
		numbers("patient_study_id", whole(300)):                                   true,
		numbers("ref", func(int) float64 { return 4e9 + float64(rng.IntN(5e9)) }): true,
		serials("who", 250):                                                       true,
		serials("site", 30):                                                       false,
		numbers("patient_age_at_index_date", whole(70)):                           false,
		numbers("Patient Age (index visit)", whole(70)):                           false,
		numbers("patient_nbr_visits", whole(40)):                                  false,
		numbers("patient_visit_number", whole(40)):                                false,
		numbers("patient_ward_id", whole(40)):                                     false,
		numbers("days_since_index_admission", whole(5000)):                        false,
		numbers("pathology_key_score", whole(5000)):                               false,
		numbers("charlson_index", whole(5000)):                                    false,
		numbers("PT", whole(90)):                                                  false,
		numbers("pt_id", whole(90)):                                               true,
		numbers("pno", whole(200)):                                                true,
		labels("note", n):                                                         true,
		numbers("income", whole(1e9)):                                             false,
		numbers("hospital_id", whole(200)):                                        false,
		numbers("admission_type_id", whole(8)):                                    false,
		numbers("lipid", whole(2000)):                                             false,
		numbers("weight", func(int) float64 { return rng.Float64() }):             false,
		labels("diagnosis", 300):                                                  false,
	} {
		if Identifier(c) != want {
			t.Errorf("Identifier(%s) = %v", c.Name(), !want)
		}
	}
}

func TestGiveaways(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	rows, died := make([]int, n), make([]float64, n)
	for i := range rows {
		rows[i], died[i] = i, float64(rng.IntN(4)/3)
	}
	found := Giveaways([]*cohort.Column{
		numbers("strong but honest", func(i int) float64 { return 2*died[i] + rng.NormFloat64() }),
		labels("many levels", n/2),
		numbers("days survived", func(i int) float64 { return 30 - died[i]*float64(1+rng.IntN(29)) }),
	}, rows, [][]float64{died}, minExplained)
	if len(found) != 1 || found[0].Covariate != "days survived" {
		t.Errorf("found %v", found)
	}
}
