package validate

import (
	"context"
	"fmt"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// A candidate is a policy written twice: in the language, for the product, and as the chance of
// each treatment, for the truth.
type candidate struct {
	name, text string
	chances    func(visit) [arms]float64
}

// give returns the policy of one treatment for everyone, named after it, with no truth.
func give(treatment string) candidate {
	return candidate{name: treatment, text: fmt.Sprintf("treatments `%s` otherwise give `%[1]s`", treatment)}
}

func always(arm int) candidate {
	c := give(armName(arm))
	c.chances = func(visit) (p [arms]float64) {
		p[arm] = 1
		return p
	}
	return c
}

// compare runs the product on the candidates.
func compare(ctx context.Context, t *cohort.Table, study ope.Study, candidates ...candidate) (*ope.Result, error) {
	return compareWith(ctx, t, ope.Options{Study: study}, candidates...)
}

func compareWith(ctx context.Context, t *cohort.Table, opt ope.Options, candidates ...candidate) (*ope.Result, error) {
	var policies []*policy.Policy
	for _, c := range candidates {
		p, err := policy.Compile(c.name+".pol", []byte(c.text), policy.Options{})
		if err != nil {
			return nil, err
		}
		policies = append(policies, p)
	}
	return ope.Compare(ctx, t, policies, opt)
}

// freshRows is the size of the sample that gives the truth. Its sampling error is √(1500/400000), or
// about a sixteenth, of a cohort's standard error.
const freshRows = 400_000

// A population is a large fresh draw, with the true mean outcomes under some policies. Visits that
// are alike share a row, so that a region is quick to apply.
type population struct {
	table  *cohort.Table
	counts []float64
	names  []string
	means  [][][measures]float64 // by policy, then row
}

func newPopulation(candidates ...candidate) (*population, error) {
	var p population
	var visits []visit
	rowOf := map[visit]int{}
	for _, v := range drawVisits(newRandom(0, freshStream), freshRows) {
		if _, ok := rowOf[v]; !ok {
			rowOf[v], visits, p.counts = len(visits), append(visits, v), append(p.counts, 0)
		}
		p.counts[rowOf[v]]++
	}
	for _, c := range candidates {
		means := make([][measures]float64, len(visits))
		for i, v := range visits {
			for arm, chance := range c.chances(v) {
				for m := range measures {
					means[i][m] += chance * m.mean(v, arm)
				}
			}
		}
		p.names, p.means = append(p.names, c.name), append(p.means, means)
	}
	var err error
	p.table, err = tabulate(visits)
	return &p, err
}

// A truth is each policy's true value. The name "" stands for no baseline, and its value is zero.
type truth map[string][measures]float64

func (t truth) difference(policy, baseline string, m measure) float64 {
	return t[policy][m] - t[baseline][m]
}

func (p *population) over(in func(row int) bool) truth {
	rows := experiment.Rows(len(p.counts), in)
	t := truth{}
	for k, name := range p.names {
		var value [measures]float64
		total := 0.0
		for _, i := range rows {
			total += p.counts[i]
			for m, mean := range p.means[k][i] {
				value[m] += p.counts[i] * mean
			}
		}
		for m := range value {
			value[m] /= total
		}
		t[name] = value
	}
	return t
}

func (p *population) everyone() truth { return p.over(func(int) bool { return true }) }

// onRegion returns the truth among the fresh rows that res's saved region selects.
func (p *population) onRegion(ctx context.Context, res *ope.Result) (truth, error) {
	in, err := experiment.InRegion(ctx, res, p.table)
	if err != nil {
		return nil, err
	}
	return p.over(func(i int) bool { return in[i] }), nil
}

func holds(low, high ope.Float, truth float64) bool {
	return float64(low) <= truth && truth <= float64(high)
}

// nameOf returns a baseline's name, or "" if there is none.
func nameOf(baseline *string) string {
	if baseline == nil {
		return ""
	}
	return *baseline
}
