package simulate

import (
	_ "embed"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// LargeRows is the size of the cohort of Oberst et al. (AISTATS 2020).
const LargeRows = 64_593

// flagTable lists the yes/no columns of a patient's history, with their prevalence in that cohort.
//
//go:embed flags.csv
var flagTable string

// A historyFlag is true with probability logistic(intercept + illness·I + recurrence·R), where I and R
// are a patient's unrecorded illness and tendency to recurrent infection. They make the flags correlated.
type historyFlag struct{ intercept, illness, recurrence float64 }

type largeDesign struct {
	flags []historyFlag
	index map[string]int // of each flag, by its column's name
}

// LargeCohort returns patients of the benchmarks' design, which has 154 covariates.
func LargeCohort(rows int, seed uint64) Sample {
	loadings := map[string][2]float64{ // on illness and recurrence, by group of flags
		"site": {1.2, 0}, "hx": {0.9, 0}, "care": {1.3, 0.3}, "proc": {1.3, 0},
		"org": {0.4, 1.6}, "prior_res": {0.4, 1.7}, "prior_rx": {0.7, 1.0},
	}
	header := []string{"age,year,male,white,veteran,pregnant,ward,local_res_nit,local_res_sxt,local_res_cip,local_res_lvx"}
	design := largeDesign{index: map[string]int{}}
	for j, line := range strings.Fields(flagTable)[1:] {
		cells := strings.Split(line, ",")
		name, loading := cells[0]+"_"+cells[1], loadings[cells[0]]
		prevalence, _ := strconv.ParseFloat(cells[2], 64) // the table is embedded, and a test pins what it gives
		header, design.index[name] = append(header, name), j
		design.flags = append(design.flags, historyFlag{intercept(prevalence, math.Hypot(loading[0], loading[1])), loading[0], loading[1]})
	}
	return Sample{rows, seed, "P%07d", strings.Join(header, ","), design.draw}
}

// intercept solves E[logistic(b + spread·Z)] = prevalence for b by bisection. Z is standard normal,
// and the expectation is a Riemann sum over ±6.
func intercept(prevalence, spread float64) float64 {
	low, high := -20.0, 20.0
	for range 50 {
		b, mean := (low+high)/2, 0.0
		for z := -6.0; z <= 6; z += 0.05 {
			mean += 0.05 * logistic(b+spread*z) * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
		}
		if mean < prevalence {
			low = b
		} else {
			high = b
		}
	}
	return low
}

func (l largeDesign) draw(rng random) (p patient) {
	const inpatient, icu = 2, 3
	ward := rng.pick([]float64{0.646, 0.156, 0.171, 0.027})
	wardName, wardIllness := [4]string{"outpatient", "er", "inpatient", "icu"}[ward], [4]float64{-0.4, 0.1, 1.0, 1.9}[ward]
	year := 2007 + rng.IntN(11)
	age := min(99, max(18, int(53+6*wardIllness+19*rng.NormFloat64())))
	male := rng.chance(0.14 + 0.05*float64(ward))
	white := rng.chance(0.72)
	veteran := rng.chance(0.011 + 0.21*one(male))
	pregnant := !male && age < 45 && rng.chance(0.11)
	local := [4]float64{0.1985, 0.1861, 0.2270, 0.2419} // the local rate of resistance to each drug
	for d := range local {
		drift := 0.003*float64(year-2012) + 0.02*wardIllness
		local[d] = math.Round(1000*(local[d]+drift+0.025*rng.NormFloat64())) / 1000
	}
	cells := fmt.Appendf(nil, "%d,%d,%g,%g,%g,%g,%s,%g,%g,%g,%g", age, year, one(male), one(white), one(veteran), one(pregnant),
		wardName, local[nit], local[sxt], local[cip], local[lvx])
	illness := wardIllness + float64(age-55)/50 + 0.65*rng.NormFloat64()
	recurrence := rng.NormFloat64()
	history := make([]float64, len(l.flags))
	for j, f := range l.flags {
		history[j] = one(rng.chance(logistic(f.intercept + f.illness*illness + f.recurrence*recurrence)))
		cells = append(cells, ',', '0'+byte(history[j]))
	}
	p.cells = string(cells)

	has := func(name string) float64 { return history[l.index[name]] }
	sick := 0.5*has("hx_renal") + 0.4*has("hx_diabetes_complicated") + 0.4*has("care_inpatient_stay") +
		0.3*has("hx_congestive_heart_failure") + 0.25*float64(ward) + float64(age-55)/80
	complicated := one(male || ward == icu || ward == inpatient && age > 55 || has("proc_mechanical_ventilation")+has("site_blood") > 0)
	p.preference = [4]float64{
		nit: 0.1 - 0.5*sick - 0.8*has("hx_renal") - 2.4*complicated,
		sxt: -0.35*sick - 5*(local[sxt]-0.19) - 2*complicated,
		lvx: -1.4 + 0.6*sick,
	}
	if pregnant {
		p.preference = [4]float64{1.5, -1.5, -2.5, -3.5}
	}
	p.failureOdds = [4]float64{-2.3 + 0.9*complicated, -1.8, -2.2, -2.3}
	for d, drug := range [4]string{"nit", "sxt", "cip", "lvx"} {
		resistant, exposed := has("prior_res_"+drug), has("prior_rx_"+drug)
		p.preference[d] = p.preference[d] - 1.3*resistant - 0.3*exposed
		p.failureOdds[d] = p.failureOdds[d] + 1.8*resistant + 0.6*exposed + 5*(local[d]-0.2) + 0.7*sick
	}
	return p
}
