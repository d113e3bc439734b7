// Package worlds makes cohorts in which each patient's mean outcome under every treatment is known, and
// so the best guideline. It says what any guideline would truly do for them.
package worlds

import (
	"context"
	"encoding/csv"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/policy"
)

// A Cohort is a table with its truth.
type Cohort struct {
	Table      *cohort.Table
	Treatments []string
	// Mean and Propensity are by row, then treatment.
	Mean, Propensity [][]float64
}

// Subset returns the cohort of some rows.
func (c *Cohort) Subset(rows []int) *Cohort {
	part := &Cohort{Table: c.Table.Subset(rows), Treatments: c.Treatments}
	for _, row := range rows {
		part.Mean, part.Propensity = append(part.Mean, c.Mean[row]), append(part.Propensity, c.Propensity[row])
	}
	return part
}

// Follow returns each row's chance of each treatment under a guideline. Within a set of treatments, and
// where the guideline recommends nothing, prescribers choose as they do now.
func (c *Cohort) Follow(ctx context.Context, guideline string) ([][]float64, error) {
	p, err := policy.Compile("followed.pol", []byte(guideline), policy.Options{})
	if err != nil {
		return nil, err
	}
	decisions, err := p.Apply(ctx, c.Table, policy.Binding{Recorded: c.Treatments})
	if err != nil {
		return nil, err
	}
	chances := slices.Clone(c.Propensity)
	for row, at := range decisions.Index {
		if d := decisions.Distinct[at]; d.Status == policy.Recommended {
			chances[row] = make([]float64, len(c.Treatments))
			for _, choice := range d.Action {
				within := make([]float64, len(c.Treatments))
				for arm, name := range c.Treatments {
					if slices.Contains(choice.Treatments, name) != choice.Except {
						within[arm] = max(c.Propensity[row][arm], 1e-12) // a set that nobody gets is still followed
					}
				}
				floats.AddScaled(chances[row], choice.Share/floats.Sum(within), within)
			}
		}
	}
	return chances, nil
}

// Values returns each row's mean outcome, given its chance of each treatment.
func (c *Cohort) Values(chances [][]float64) []float64 {
	values := make([]float64, len(chances))
	for row := range values {
		values[row] = floats.Dot(chances[row], c.Mean[row])
	}
	return values
}

// Value returns the mean of [Cohort.Values].
func (c *Cohort) Value(chances [][]float64) float64 { return stat.Mean(c.Values(chances), nil) }

// Regret returns the share that is missed of the possible gain over the best single treatment, where a
// higher outcome is better.
func (c *Cohort) Regret(chances [][]float64) float64 {
	best, single := 0.0, make([]float64, len(c.Treatments))
	for _, mean := range c.Mean {
		best += slices.Max(mean)
		floats.Add(single, mean)
	}
	return (best - floats.Sum(c.Values(chances))) / (best - slices.Max(single))
}

// WriteCSV writes the table.
func (c *Cohort) WriteCSV(w io.Writer) error {
	lines := make([][]string, 1+c.Table.Len())
	for _, column := range c.Table.Columns() {
		lines[0] = append(lines[0], column.Name())
		for row := range column.Len() {
			lines[1+row] = append(lines[1+row], column.Text(row))
		}
	}
	return csv.NewWriter(w).WriteAll(lines)
}

// prescribe returns propensities that follow some scores 55% of the time, by their softmax, and are
// otherwise even.
func prescribe(scores ...float64) []float64 {
	const followed = 0.55
	total, propensity := floats.LogSumExp(scores), make([]float64, len(scores))
	for arm, score := range scores {
		propensity[arm] = followed*math.Exp(score-total) + (1-followed)/float64(len(scores))
	}
	return propensity
}

// treat draws each row's treatment and an outcome with normal noise, and makes the table.
func (c *Cohort) treat(rng *rand.Rand, noise float64, covariates ...*cohort.Column) (err error) {
	given, outcome := make([]string, len(c.Mean)), make([]float64, len(c.Mean))
	for row, propensity := range c.Propensity {
		arm := 0
		for u := rng.Float64() - propensity[0]; u >= 0 && arm < len(propensity)-1; u -= propensity[arm] {
			arm++
		}
		given[row], outcome[row] = c.Treatments[arm], math.Round(1000*(c.Mean[row][arm]+noise*rng.NormFloat64()))/1000
	}
	c.Table, err = cohort.New("simulated", append(covariates, cohort.Categories("treatment", given), cohort.Numbers("outcome", outcome))...)
	return err
}
