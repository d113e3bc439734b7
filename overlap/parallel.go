package overlap

import (
	"context"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// inParallel returns job(0) to job(n-1), in order, having used every core.
func inParallel[T any](ctx context.Context, n int, job func(i int) T) ([]T, error) {
	results := make([]T, n)
	var g errgroup.Group
	g.SetLimit(runtime.GOMAXPROCS(0))
	for i := range n {
		g.Go(func() error {
			if ctx.Err() == nil {
				results[i] = job(i)
			}
			return ctx.Err()
		})
	}
	if err := g.Wait(); err != nil {
		return nil, err
	}
	return results, ctx.Err()
}

// A stream names a use of random numbers. Each job has its own, so scheduling changes nothing.
type stream uint64

const (
	dealing stream = iota
	referencing
	folding
	sampling
	chaining
	polishing
	measuring
)

func (s stream) source(seed uint64, job int) *rand.Rand {
	return rand.New(rand.NewPCG(mix(seed), mix(uint64(s)<<32|uint64(job))))
}

// mix scrambles x with the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
