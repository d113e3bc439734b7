package cohort

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// inParallel runs tasks 0 to n-1 on every core. Of their errors it returns the lowest-numbered,
// whichever came first.
func inParallel(ctx context.Context, n int, task func(i int) error) error {
	failures := make([]error, n)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				failures[i] = task(i)
			}
		})
	}
	workers.Wait()
	return cmp.Or(ctx.Err(), cmp.Or(failures...))
}
