// Package parallel spreads numbered jobs over the cores. Nothing that it returns depends on how
// many there are, or on which job ends first.
package parallel

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// For runs jobs 0 to n−1, and starts no more once ctx ends. It returns ctx's error, or else the
// lowest-numbered job's.
func For(ctx context.Context, n int, job func(i int) error) error {
	failures := make([]error, n)
	Each(n, func(i int) {
		if ctx.Err() == nil {
			failures[i] = job(i)
		}
	})
	return cmp.Or(ctx.Err(), cmp.Or(failures...))
}

// Map is [For] for jobs that give a result and cannot fail.
func Map[T any](ctx context.Context, n int, job func(i int) T) ([]T, error) {
	results := make([]T, n)
	return results, For(ctx, n, func(i int) error {
		results[i] = job(i)
		return nil
	})
}

// Each runs jobs 0 to n−1, which must be too short to need cancelling.
func Each(n int, job func(i int)) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				job(i)
			}
		})
	}
	workers.Wait()
}
