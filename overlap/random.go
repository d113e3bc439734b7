package overlap

import "math/rand/v2"

// A stream names a use of random numbers. Each parallel job has its own source, so the order in
// which jobs run changes nothing.
type stream uint64

const (
	foldAssignment stream = iota
	referenceSample
	foldSearch
	rowSample
	chainSearch
	finalSearch
	volumeSample
	weightedResample
	widening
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
