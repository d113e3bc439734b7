package model

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// inParallel runs jobs 0 to n−1. It runs more at once than there are cores, so that the scheduler
// can spread a few long jobs, such as five folds on two cores, evenly.
func inParallel(ctx context.Context, n int, job func(i int) error) error {
	var group errgroup.Group
	group.SetLimit(3 * runtime.GOMAXPROCS(0))
	for i := range n {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return job(i)
		})
	}
	return group.Wait()
}

// inChunks runs job on the rows below n, that many at a time.
func inChunks(ctx context.Context, n, rows int, job func(lo, hi int)) error {
	return inParallel(ctx, (n+rows-1)/rows, func(chunk int) error {
		job(chunk*rows, min((chunk+1)*rows, n))
		return nil
	})
}
