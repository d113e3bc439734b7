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
	Patients, Given int
	// The sums of v, of vZ and of vη, for sampling weights v and Z = 1 if the treatment was given.
	Weight, Observed, Expected float64

	squares, variance float64 // Σ v², and Σ v²η(1 − η): the variance of Observed
	// Σ v²(Z − η)², with sampling weights only. It is the variance if they depend on the treatment.
	scatter float64
}

func (g *Group) add(other Group) {
	*g = Group{
		g.Patients + other.Patients, g.Given + other.Given, g.Weight + other.Weight, g.Observed + other.Observed, g.Expected + other.Expected,
		g.squares + other.squares, g.variance + other.variance, g.scatter + other.scatter,
	}
}

// Calibrate measures the calibration of each arm's propensities, and warns if it is poor. Unlike
// the other checks it needs no guideline or outcome.
func Calibrate(l *region.Labelled, log *notice.Log) []Calibration {
	bins := make([][fineBins]Group, len(l.Arms.Names))
	contradicted := 0
	for s, row := range l.Supported.All() {
		v := l.Sampling.Of(row)
		for arm, e := range l.Propensities.Of(s) {
			one := Group{Patients: 1, Weight: v, Expected: v * e, squares: v * v, variance: v * v * e * (1 - e)}
			if int(l.Given(row)) == arm {
				one.Given, one.Observed = 1, v
			}
			if l.Sampling.Weights != nil {
				one.scatter = (one.Observed - one.Expected) * (one.Observed - one.Expected)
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
			"so the region and the weights may be wrong. Try another propensity.model.", notice.Quoted[notice.Treatment](bad, 5), notice.Percent(calibrationLimit))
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
	var chiSquare, weight float64
	for _, g := range c.Groups {
		gap := g.Observed - g.Expected
		c.Error, weight = c.Error+math.Abs(gap), weight+g.Weight
		chiSquare += gap * gap / max(g.variance, g.scatter, 0.5*g.squares/float64(g.Patients))
	}
	c.Error /= weight
	spread := 2 / (9 * float64(len(c.Groups)))
	c.z = (math.Cbrt(chiSquare/float64(len(c.Groups))) - 1 + spread) / math.Sqrt(spread)
	return c
}
