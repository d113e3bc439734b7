package simulate

import (
	"fmt"
	"strconv"
)

// ExampleRows is the size of examples/uti.csv, whose seed is 1.
const ExampleRows = 14_000

// Cohort returns patients of the example's design, which has 12 covariates, one with missing values.
func Cohort(rows int, seed uint64) Sample {
	const header = "age,male,pregnant,ward,hx_renal,hx_diabetes_complicated,egfr," +
		"prior_rx_nit,prior_res_nit,prior_rx_sxt,prior_res_sxt,local_res_sxt"
	return Sample{rows, seed, "SIM%05d", header, drawExample}
}

// drawExample gives fluoroquinolones to sicker patients, who also fail more often, so the crude
// comparison is confounded. Men and inpatients seldom get a first-line drug at all.
func drawExample(rng random) (p patient) {
	age := 18 + rng.IntN(40) + rng.IntN(38)
	old := float64(age-18) / 76 // from 0 to 1
	ward := [3]string{"inpatient", "er", "outpatient"}[rng.pick([]float64{0.04 + 0.16*old, 0.22, 0.74 - 0.16*old})]
	male := rng.chance(0.08 + 0.14*old)
	pregnant := one(rng.chance(0.1) && !male && age < 42)
	diabetes := one(rng.chance(0.02 + 0.12*old))
	renal := one(rng.chance(0.01 + 0.12*old*old + 0.15*diabetes))
	recurrent := one(rng.chance(0.25))
	var exposed, resistant [2]float64 // lately, to NIT and SXT
	for d := range exposed {
		exposed[d] = one(rng.chance(0.02 + 0.25*recurrent))
		resistant[d] = one(rng.chance(0.01 + 0.08*recurrent + 0.15*exposed[d]))
	}
	localResistance := float64(12+rng.IntN(8)+rng.IntN(8)) / 100 // to SXT
	egfr := ""
	if rng.chance(0.6 + 0.35*renal) {
		egfr = strconv.Itoa(max(10, int(105-35*old-35*renal)-rng.IntN(25)))
	}
	p.cells = fmt.Sprintf("%d,%g,%g,%s,%g,%g,%s,%g,%g,%g,%g,%g", age, one(male), pregnant, ward, renal, diabetes, egfr,
		exposed[nit], resistant[nit], exposed[sxt], resistant[sxt], localResistance)

	frailty := float64(age-55)/50 + 0.6*renal + 0.5*diabetes + 0.3*one(ward == "er") + 0.8*one(ward == "inpatient")
	complicated := one(male || ward == "inpatient")
	p.preference = [4]float64{
		nit: 0.3 - 0.4*frailty - 2.8*complicated - 2*renal + 2*pregnant,
		sxt: 0.1 - 0.3*frailty - 2.2*complicated - 4*(localResistance-0.19) - 2.5*pregnant,
		cip: -2.5 * pregnant,
		lvx: -1.2 + 0.5*frailty - 2.5*pregnant,
	}
	p.failureOdds = [4]float64{nit: -2.4 + complicated, sxt: -2 + 6*(localResistance-0.19), cip: -2.1, lvx: -2.2}
	for d := range exposed {
		p.preference[d] -= 0.3*exposed[d] + resistant[d]
		p.failureOdds[d] += 0.9*exposed[d] + 2.2*resistant[d]
	}
	for d := range Drugs {
		p.failureOdds[d] += 0.8 * frailty
	}
	return p
}
