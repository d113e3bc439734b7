package ope

import (
	"math"

	"github.com/opekit/opekit/internal/words"
)

const (
	fineBins      = 1000 // propensities are counted in these, then merged
	histogramBins = 20
	mostPoints    = 10
	// miscalibrated is the mean gap between propensity and practice that deserves a warning.
	miscalibrated = 0.05
)

// A cell sums the support's rows with like propensities for one treatment.
type cell struct {
	patients, given     int
	predicted, variance float64
}

func (c *cell) add(other cell) {
	*c = cell{c.patients + other.patients, c.given + other.given, c.predicted + other.predicted, c.variance + other.variance}
}

func (r *run) calibrate() {
	cells := make([][fineBins]cell, r.task.Arms)
	contradicted := 0
	for s, given := range r.task.Treatment {
		contradicted += int(indicator(r.propensities(s)[given] == 0))
		for arm, e := range r.propensities(s) {
			cells[arm][min(fineBins-1, int(e*fineBins))].add(cell{1, int(indicator(int(given) == arm)), e, e * (1 - e)})
		}
	}
	if contradicted > 0 {
		r.warn("propensity_zero", "The propensity of the treatment that was in fact given is zero for %s. Check `propensity.columns`.",
			words.Of(contradicted, "patient"))
	}
	var bad []string
	for arm, name := range r.arms.Names {
		c, z := calibration(&cells[arm], len(r.support))
		r.result.Diagnostics = append(r.result.Diagnostics, Diagnostic{Treatment: name, Calibration: c})
		if c.Error > miscalibrated && z > beyondChance {
			bad = append(bad, name)
		}
	}
	if len(bad) > 0 {
		r.warn("calibration", "The propensities of %s do not match how often it was given (they are off by over %s on average), "+
			"so the region and the weights may be wrong. Try another propensity.model.", words.Quoted(bad, 5), words.Percent(miscalibrated))
	}
}

// calibration groups the cells into about equal counts. z is the Hosmer–Lemeshow statistic of
// those groups as a normal score (Wilson and Hilferty 1931).
func calibration(cells *[fineBins]cell, patients int) (c *Calibration, z float64) {
	c = &Calibration{Given: make([]Bin, histogramBins), NotGiven: make([]Bin, histogramBins)}
	for b := range histogramBins {
		c.Given[b] = Bin{Low: Float(b) / histogramBins, High: Float(b+1) / histogramBins}
		c.NotGiven[b] = c.Given[b]
	}
	size := max(patients/mostPoints, min(patients, 30))
	var groups []cell
	for at, fine := range cells {
		c.Given[at*histogramBins/fineBins].Patients += fine.given
		c.NotGiven[at*histogramBins/fineBins].Patients += fine.patients - fine.given
		if n := len(groups); n == 0 || groups[n-1].patients >= size && patients >= size/2 {
			groups = append(groups, cell{})
		}
		groups[len(groups)-1].add(fine)
		patients -= fine.patients
	}
	var chiSquare, total float64
	for _, g := range groups {
		n, gap := float64(g.patients), float64(g.given)-g.predicted
		c.Points = append(c.Points, CalibrationPoint{g.patients, Float(g.predicted / n), Float(float64(g.given) / n)})
		c.Error += Float(math.Abs(gap))
		chiSquare += gap * gap / max(g.variance, 0.5)
		total += n
	}
	c.Error /= Float(total)
	spread := 2 / (9 * float64(len(groups)))
	return c, (math.Cbrt(chiSquare/float64(len(groups))) - 1 + spread) / math.Sqrt(spread)
}
