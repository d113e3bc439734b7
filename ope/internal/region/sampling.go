package region

import (
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/yamlkey"
)

// Sampling holds the study's sampling weights v: how much of a population each row stands for. They
// are indexed by row of the table. The zero value weighs every row 1.
type Sampling struct {
	Column *cohort.Column // nil if the study names none
	// In a [Population], Weights is nil if the analysed rows all weigh the same, so that they give
	// exactly the unweighted result. Otherwise the largest of theirs is 1, whatever the column's scale.
	infer.Weights
}

// ReadSampling reads a column of sampling weights.
func ReadSampling(t *cohort.Table, c *cohort.Column) (Sampling, error) {
	if c.Err() != nil {
		return Sampling{}, c.Err()
	}
	v := make(infer.Weights, c.Len())
	for row := range v {
		weight, isNumber := c.Float(row), c.Kind() != cohort.Date
		if c.Missing(row) {
			return Sampling{}, fmt.Errorf("%s: the sampling weight in column %q is blank, and every row needs one. Fill it in or, to leave such rows out, "+
				"add to the study file: `%s`", t.Place(row), c.Name(), yamlkey.Line("recode", yamlkey.Scalar("0"), c.Name(), ""))
		} else if c.Kind() == cohort.Category {
			weight, isNumber = literal.Number(c.Text(row))
		}
		if !isNumber || weight < 0 || math.IsInf(weight, 0) {
			return Sampling{}, fmt.Errorf("%s: the sampling weight in column %q is %s, and must be a number of 0 or more. Mend it or, to leave such rows out, "+
				"add to the study file: `%s`", t.Place(row), c.Name(), c.Text(row), yamlkey.Line("recode", yamlkey.Scalar("0"), c.Name(), c.Text(row)))
		}
		v[row] = weight
	}
	return Sampling{c, v}, nil
}

// leastWeight keeps the square of any weight within range, in single precision too.
const leastWeight = 1e-15

// scaledTo returns the weights as a [Population] of these rows holds them.
func (s Sampling) scaledTo(analysed []int) Sampling {
	v := s.Select(analysed)
	if !slices.ContainsFunc(v, func(w float64) bool { return w != v[0] }) {
		return Sampling{Column: s.Column}
	}
	scaled, largest := make(infer.Weights, len(s.Weights)), slices.Max(v)
	for _, row := range analysed {
		scaled[row] = max(s.Weights[row]/largest, leastWeight)
	}
	return Sampling{s.Column, scaled}
}

// Effective returns the number of equal rows that some rows of the table are worth: (Σv)²/Σv².
func (s Sampling) Effective(tableRows []int) float64 {
	return infer.NewSample(len(tableRows), nil, s.Select(tableRows)).Effective()
}

// Share returns the share of some rows of the table that is marked. marked is given each row's place among them.
func (s Sampling) Share(tableRows []int, marked func(at int) bool) notice.Share {
	share, weight := notice.Share{Whole: len(tableRows)}, 0.0
	for at, row := range tableRows {
		if marked(at) {
			share.Part, weight = share.Part+1, weight+s.Of(row)
		}
	}
	if s.Weights != nil && weight > 0 {
		share.Weighted = weight / s.Total(tableRows)
	}
	return share
}

// ByArm sums the weights of some rows of the table by the arm that they were given.
func (s Sampling) ByArm(c *Columns, tableRows []int) []float64 {
	totals := make([]float64, len(c.Arms.Names))
	for _, row := range tableRows {
		totals[c.Given(row)] += s.Of(row)
	}
	return totals
}

// checkSpread refuses weights that leave a few rows to stand for nearly everyone.
func (p *Population) checkSpread() error {
	analysed := p.Analysed.InTable()
	if effective := p.Sampling.Effective(analysed); effective < FewestClusters {
		heaviest := analysed[slices.Index(p.Sampling.Select(analysed), 1)]
		return NoEvidence("the sampling weights in column %q are so unequal that the patients count as %.1f, and at least %d are needed. "+
			"The largest is %s, at %s: check it, and that the column holds sampling weights",
			p.Sampling.Column.Name(), effective, FewestClusters, p.Sampling.Column.Text(heaviest), p.Table.Place(heaviest))
	}
	return nil
}

// sampledOdds returns for each arm the factor that turns its propensity in the population into its odds
// among the rows, or nil without weights. They differ if the chance of being sampled depends on the treatment. The factors are
// found by iterative proportional fitting, so that each arm's expected number of rows is its count.
func (s *Support) sampledOdds(p *Propensities) []float64 {
	if s.Sampling.Weights == nil {
		return nil
	}
	const rounds = 10
	counts, odds := s.CountGiven(s.Supported.InTable()), slices.Repeat([]float64{1}, p.Arms)
	for range rounds {
		expected := make([]float64, p.Arms)
		for at := range s.Supported.All() {
			total := 0.0
			for arm, e := range p.Of(at) {
				total += odds[arm] * e
			}
			for arm, e := range p.Of(at) {
				expected[arm] += odds[arm] * e / max(total, math.SmallestNonzeroFloat64)
			}
		}
		for arm, n := range counts {
			if n > 0 && expected[arm] > 0 {
				odds[arm] *= float64(n) / expected[arm]
			}
		}
	}
	return odds
}
