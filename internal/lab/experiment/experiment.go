// Package experiment holds what the validation and the paper's reproduction share: repeating a
// run over seeds, applying a saved region to other rows, and printing the figures as Markdown.
//
// An experiment uses the product only through its public packages, as any caller would.
package experiment

import (
	"bytes"
	"context"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// Repeat returns run's results for the seeds 1 to n, in that order, using every core.
func Repeat[T any](ctx context.Context, n int, run func(ctx context.Context, seed uint64) (T, error)) ([]T, error) {
	results := make([]T, n)
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < n && running.Err() == nil; i++ {
		group.Go(func() (err error) {
			results[i], err = run(running, uint64(i+1))
			if err != nil {
				return fmt.Errorf("seed %d: %w", i+1, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, ctx.Err()
}

// InRegion saves res's region as a guideline, and reports which rows of t that guideline is for.
func InRegion(ctx context.Context, res *ope.Result, t *cohort.Table) ([]bool, error) {
	var text bytes.Buffer
	if err := res.WriteRegion(&text); err != nil {
		return nil, err
	}
	region, err := policy.Compile("region.pol", text.Bytes(), policy.Options{})
	if err != nil {
		return nil, err
	}
	decisions, err := region.Apply(ctx, t, policy.Binding{})
	if err != nil {
		return nil, err
	}
	in := make([]bool, t.Len())
	for i, d := range decisions.Index {
		in[i] = decisions.Distinct[d].Status == policy.Recommended
	}
	return in, nil
}

// Rows lists the rows from 0 to n that keep accepts.
func Rows(n int, keep func(row int) bool) []int {
	var rows []int
	for i := range n {
		if keep(i) {
			rows = append(rows, i)
		}
	}
	return rows
}

// OpenPublic reads a public data set for a study, and checks that it has the columns needed.
func OpenPublic(ctx context.Context, file string, study ope.Study, needed ...string) (*cohort.Table, error) {
	path, err := publicdata.Find(file)
	if err != nil {
		return nil, err
	}
	t, err := cohort.Open(ctx, path, study.ReadOptions())
	if err != nil {
		return nil, err
	}
	for _, name := range needed {
		if t.Column(name) == nil {
			return nil, fmt.Errorf("%s has no column %q: docs/data.md describes the file that is needed", t.Name(), name)
		}
	}
	return t, nil
}
