package diagnose

import (
	"math"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/region"
)

const (
	fineBins = 1000 // propensities are counted in these, then merged
	// HistogramBins is the number of equal bins in a histogram of propensities.
	HistogramBins = 20
	mostGroups    = 10
	// calibrationLimit is the mean gap between propensity and practice that deserves a warning.
	calibrationLimit = 0.05
)

// Calibration compares a treatment's propensities in the support with what was given.
type Calibration struct {
	Groups          []Group
	Error           float64 // mean of |observed − predicted|
	Given, NotGiven [HistogramBins]int
	z               float64
}

// A Group sums some rows with like propensities.
type Group struct {
	Patients, Given    int
	Expected, variance float64 // of Given
}

func (g *Group) add(other Group) {
	*g = Group{g.Patients + other.Patients, g.Given + other.Given, g.Expected + other.Expected, g.variance + other.variance}
}

// Calibrate measures the calibration of each arm's propensities, and warns if it is poor. Unlike
// the other checks it needs no guideline or outcome.
func Calibrate(l *region.Labelled, log *notice.Log) []Calibration {
	bins := make([][fineBins]Group, len(l.Arms.Names))
	contradicted := 0
	for s, row := range l.Supported.All() {
		for arm, e := range l.Propensities.Of(s) {
			one := Group{1, 0, e, e * (1 - e)}
			if int(l.Given(row)) == arm {
				one.Given = 1
			}
			if e == 0 {
				contradicted += one.Given
			}
			bins[arm][min(fineBins-1, int(e*fineBins))].add(one)
		}
	}
	if contradicted > 0 {
		log.Warn("propensity_zero", "The propensity of the treatment that was in fact given is zero for %s. Check `propensity.columns`.",
			notice.Patients(contradicted))
	}
	var all []Calibration
	var bad []string
	for arm, name := range l.Arms.Names {
		all = append(all, calibration(&bins[arm], l.Supported.Len()))
		if all[arm].Error > calibrationLimit && all[arm].z > beyondChance {
			bad = append(bad, name)
		}
	}
	if len(bad) > 0 {
		log.Warn("calibration", "The propensities of %s do not match how often it was given (they are off by over %s on average), "+
			"so the region and the weights may be wrong. Try another propensity.model.", notice.Quoted[notice.Name](bad, 5), notice.Percent(calibrationLimit))
	}
	return all
}

// calibration merges the bins into groups of about equal size. z is their Hosmer–Lemeshow
// statistic, Σ (given − expected)² / variance, as a normal score (Wilson and Hilferty 1931).
func calibration(bins *[fineBins]Group, patients int) Calibration {
	var c Calibration
	size, left := max(patients/mostGroups, min(patients, 30)), patients
	for at, bin := range bins {
		c.Given[at*HistogramBins/fineBins] += bin.Given
		c.NotGiven[at*HistogramBins/fineBins] += bin.Patients - bin.Given
		if n := len(c.Groups); n == 0 || c.Groups[n-1].Patients >= size && left >= size/2 {
			c.Groups = append(c.Groups, Group{})
		}
		c.Groups[len(c.Groups)-1].add(bin)
		left -= bin.Patients
	}
	chiSquare := 0.0
	for _, g := range c.Groups {
		gap := float64(g.Given) - g.Expected
		c.Error += math.Abs(gap)
		chiSquare += gap * gap / max(g.variance, 0.5)
	}
	c.Error /= float64(patients)
	spread := 2 / (9 * float64(len(c.Groups)))
	c.z = (math.Cbrt(chiSquare/float64(len(c.Groups))) - 1 + spread) / math.Sqrt(spread)
	return c
}
