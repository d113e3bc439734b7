package main

import (
	"context"
	"fmt"
	"os"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// accuracy compares the default run with the simulator's truth, seed by seed.
func (b *bench) accuracy(ctx context.Context) (*experiment.Table, error) {
	p, err := policy.Load(b.guideline, policy.Options{})
	if err != nil {
		return nil, err
	}
	defer os.Remove(b.rowsFile())
	table := experiment.NewTable("Seed", "`covered`", "`in_region`", "`dr`", "True value", "Error, in standard errors")
	for seed := 1; seed <= b.seeds; seed++ {
		cells, err := b.score(ctx, p, seed)
		if err != nil {
			return nil, err
		}
		table.Add(cells...)
	}
	return table, nil
}

func (b *bench) score(ctx context.Context, p *policy.Policy, seed int) ([]string, error) {
	s, err := b.cohort(ctx, b.rows, seed)
	if err != nil {
		return nil, err
	}
	u, err := execute(ctx, b.evaluate(s, "--rows", b.rowsFile())...)
	if err != nil {
		return nil, err
	}
	res, err := u.result()
	if err != nil {
		return nil, err
	}
	rows, err := cohort.Open(ctx, b.rowsFile(), cohort.Options{})
	if err != nil {
		return nil, err
	}
	covered, risk, err := truth(ctx, s, p, float64(res.Propensity.Epsilon))
	if err != nil {
		return nil, err
	}
	where := func(name string) []int {
		c := rows.Column(name)
		return experiment.Rows(c.Len(), func(i int) bool { return c.Float(i) == 1 })
	}
	agreement := func(name string) string {
		return experiment.Fixed(balancedAccuracy(where("in_support"), rows.Column(name), covered), 3)
	}
	want := experiment.Mean(where("in_region"), func(i int) float64 { return risk[i] })
	dr, _ := res.Value(p.Name(), "failure", ope.DR)
	return []string{
		strconv.Itoa(seed), agreement("covered"), agreement("in_region"),
		experiment.Fixed(float64(dr.Value), 4), experiment.Fixed(want, 4), experiment.Fixed((float64(dr.Value)-want)/float64(dr.SE), 1),
	}, nil
}

// truth returns whether each row is truly covered, and its true risk of failure under p.
func truth(ctx context.Context, s stem, p *policy.Policy, epsilon float64) (covered []bool, risk []float64, err error) {
	patients, err := cohort.Open(ctx, s.csv(), cohort.Options{})
	if err != nil {
		return nil, nil, err
	}
	known, err := cohort.Open(ctx, s.truth(), cohort.Options{})
	if err != nil {
		return nil, nil, err
	}
	decisions, err := p.Apply(ctx, patients, policy.Binding{})
	if err != nil {
		return nil, nil, err
	}
	covered, risk = make([]bool, patients.Len()), make([]float64, patients.Len())
	for i, d := range decisions.Index {
		covered[i] = true
		for _, c := range decisions.Distinct[d].Action {
			if c.Except || len(c.Treatments) != 1 || known.Column("p_"+c.Treatments[0]) == nil {
				return nil, nil, fmt.Errorf("%s must give only single drugs that the simulator knows", p.Name())
			}
			covered[i] = covered[i] && known.Column("p_"+c.Treatments[0]).Float(i) >= epsilon
			risk[i] += c.Share * known.Column("mu_"+c.Treatments[0]).Float(i)
		}
	}
	return covered, risk, nil
}

// balancedAccuracy is the mean of a 0/1 column's sensitivity and specificity on some rows.
func balancedAccuracy(rows []int, got *cohort.Column, want []bool) float64 {
	rate := func(class bool) float64 {
		right := experiment.Count(rows, func(i int) bool { return want[i] == class && (got.Float(i) == 1) == class })
		return float64(right) / float64(experiment.Count(rows, func(i int) bool { return want[i] == class }))
	}
	return (rate(true) + rate(false)) / 2
}
