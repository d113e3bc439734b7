package score

import (
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/region"
)

// A Cohort is every row of the table, analysed or not, but for those with a sampling weight of 0.
type Cohort struct {
	Rows  int
	Share float64 // of the rows' weight that is in the region

	z      *Scores
	sample *infer.Sample
	places []int // of the region's rows in the sample
	terms  []float64
}

// Cohort returns the whole that the region is a part of.
func (z *Scores) Cohort() (*Cohort, error) {
	var v region.Sampling // a Population keeps the weights of the analysed rows alone
	if z.Sampling.Column != nil {
		read, err := region.ReadSampling(z.Table, z.Sampling.Column)
		if err != nil {
			return nil, err
		}
		v = read
	}
	c, all := &Cohort{z: z, places: make([]int, 0, z.Rows.Len())}, make([]int, 0, z.Table.Len())
	for row := range z.Table.Len() {
		if z.Rows.Has(row) {
			c.places = append(c.places, len(all))
		}
		if v.Of(row) > 0 {
			all = append(all, row)
		}
	}
	weights := v.Select(all)
	if weights != nil {
		least, largest := slices.Min(weights), slices.Max(weights)
		for at := range weights {
			weights[at] /= largest
		}
		if least == largest {
			weights = nil
		}
	}
	c.Rows, c.sample, c.terms = len(all), infer.NewSample(len(all), z.Clusters(all), weights), make([]float64, len(all))
	for _, at := range c.places {
		c.terms[at] = 1
	}
	c.Share, _ = c.sample.Ratio(infer.Terms{Num: c.terms})
	return c, nil
}

// Change returns the mean over the cohort of a difference's doubly robust terms, with zero for each row
// outside the region. Its standard error thus allows for that of the region's share.
func (c *Cohort) Change(t Target) (value, se float64) {
	for k := range c.z.Rows.Indexes() {
		c.terms[c.places[k]] = t.Term(k)
	}
	value, se = c.sample.Ratio(infer.Terms{Num: c.terms})
	return value, math.Hypot(se, c.Share*c.z.SplitError(t, c.z.Rows.Indexes(), c.z.Rows.InTable()))
}
