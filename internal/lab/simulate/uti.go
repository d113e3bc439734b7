// Package simulate invents a cohort of urinary tract infections whose truth is known. Every figure
// in it is made up, and no clinical conclusion follows from it.
package simulate

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
)

// Drugs are the treatments, in the order of a patient's Propensity and Risk.
var Drugs = [4]string{"NIT", "SXT", "CIP", "LVX"}

const (
	nit = iota
	sxt
	cip
	lvx
)

// A Patient is one row, with the truth behind it.
type Patient struct {
	Age                             int
	Ward                            string
	Male, Pregnant, Renal, Diabetes bool
	Exposed, Resistant              [2]bool // to NIT and SXT, lately
	LocalResistance                 float64 // to SXT
	EGFR                            int     // 0 if it was not measured

	Propensity, Risk [4]float64 // of each drug, and of failure under it
	Drug             int
	Failed           bool
}

// Cohort returns n patients.
func Cohort(n int, seed uint64) []Patient {
	rng := rand.New(rand.NewPCG(seed, 0))
	patients := make([]Patient, n)
	for i := range patients {
		p := &patients[i]
		p.draw(rng)
		p.prescribe()
		u := rng.Float64()
		for u -= p.Propensity[0]; u > 0 && p.Drug < lvx; u -= p.Propensity[p.Drug] {
			p.Drug++
		}
		p.Failed = rng.Float64() < p.Risk[p.Drug]
	}
	return patients
}

func (p *Patient) draw(rng *rand.Rand) {
	chance := func(q float64) bool { return rng.Float64() < q }
	p.Age = 18 + rng.IntN(40) + rng.IntN(38)
	old := float64(p.Age-18) / 76
	switch u := rng.Float64(); {
	case u < 0.04+0.16*old:
		p.Ward = "inpatient"
	case u < 0.26+0.16*old:
		p.Ward = "er"
	default:
		p.Ward = "outpatient"
	}
	p.Male = chance(0.08 + 0.14*old)
	p.Pregnant = chance(0.1) && !p.Male && p.Age < 42
	p.Diabetes = chance(0.02 + 0.12*old)
	p.Renal = chance(0.01 + 0.12*old*old + 0.15*one(p.Diabetes))
	recurrent := one(chance(0.25))
	for d := range p.Exposed {
		p.Exposed[d] = chance(0.02 + 0.25*recurrent)
		p.Resistant[d] = chance(0.01 + 0.08*recurrent + 0.15*one(p.Exposed[d]))
	}
	p.LocalResistance = float64(12+rng.IntN(8)+rng.IntN(8)) / 100
	if chance(0.6 + 0.35*one(p.Renal)) {
		p.EGFR = max(10, int(105-35*old-35*one(p.Renal))-rng.IntN(25))
	}
}

// prescribe sets the truth. Sicker patients get fluoroquinolones and also fail more often, so the
// crude comparison is confounded; men and inpatients seldom get a first-line drug at all.
func (p *Patient) prescribe() {
	frailty := float64(p.Age-55)/50 + 0.6*one(p.Renal) + 0.5*one(p.Diabetes) + 0.3*one(p.Ward == "er") + 0.8*one(p.Ward == "inpatient")
	complicated := one(p.Male || p.Ward == "inpatient")
	liking := [4]float64{
		nit: 0.3 - 0.4*frailty - 2.8*complicated - 2*one(p.Renal) + 2*one(p.Pregnant),
		sxt: 0.1 - 0.3*frailty - 2.2*complicated - 4*(p.LocalResistance-0.19) - 2.5*one(p.Pregnant),
		cip: -2.5 * one(p.Pregnant),
		lvx: -1.2 + 0.5*frailty - 2.5*one(p.Pregnant),
	}
	odds := [4]float64{nit: -2.4 + complicated, sxt: -2 + 6*(p.LocalResistance-0.19), cip: -2.1, lvx: -2.2}
	for d := range p.Exposed {
		liking[d] -= 0.3*one(p.Exposed[d]) + one(p.Resistant[d])
		odds[d] += 0.9*one(p.Exposed[d]) + 2.2*one(p.Resistant[d])
	}
	total := 0.0
	for d := range Drugs {
		total += math.Exp(liking[d])
	}
	for d := range Drugs {
		p.Propensity[d] = math.Exp(liking[d]) / total
		p.Risk[d] = 1 / (1 + math.Exp(-odds[d]-0.8*frailty))
	}
}

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// WriteCSV writes what a hospital would have of the patients, which is all but the truth.
func WriteCSV(w io.Writer, patients []Patient) error {
	bit := func(b bool) string { return strconv.Itoa(int(one(b))) }
	out := csv.NewWriter(w) // it keeps the first error for the end
	_ = out.Write([]string{
		"patient_id", "age", "male", "pregnant", "ward", "hx_renal", "hx_diabetes_complicated", "egfr",
		"prior_rx_nit", "prior_res_nit", "prior_rx_sxt", "prior_res_sxt", "local_res_sxt", "prescription", "failure", "second_line",
	})
	for i, p := range patients {
		egfr := ""
		if p.EGFR > 0 {
			egfr = strconv.Itoa(p.EGFR)
		}
		_ = out.Write([]string{
			fmt.Sprintf("SIM%05d", i+1), strconv.Itoa(p.Age), bit(p.Male), bit(p.Pregnant), p.Ward, bit(p.Renal), bit(p.Diabetes), egfr,
			bit(p.Exposed[nit]), bit(p.Resistant[nit]), bit(p.Exposed[sxt]), bit(p.Resistant[sxt]), fmt.Sprint(p.LocalResistance),
			Drugs[p.Drug], bit(p.Failed), bit(p.Drug >= cip),
		})
	}
	out.Flush()
	return out.Error()
}

// WriteTruth writes each patient's propensity (p_) and risk of failure (mu_) for each drug.
func WriteTruth(w io.Writer, patients []Patient) error {
	out := csv.NewWriter(w)
	line := make([]string, 2*len(Drugs))
	for d, drug := range Drugs {
		line[d], line[len(Drugs)+d] = "p_"+drug, "mu_"+drug
	}
	_ = out.Write(line)
	for _, p := range patients {
		for d := range Drugs {
			line[d], line[len(Drugs)+d] = fmt.Sprintf("%.6f", p.Propensity[d]), fmt.Sprintf("%.6f", p.Risk[d])
		}
		_ = out.Write(line)
	}
	out.Flush()
	return out.Error()
}
