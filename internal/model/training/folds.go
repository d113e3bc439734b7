package training

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// Streams of the seed, so that no two uses of it draw the same numbers.
const (
	foldStream = iota + 0x6c6561726e
	sampleStream
	ForestStream
	clusterStream
)

// Folds deals the rows into k folds (at most 255) that hold equal shares of each treatment, as
// nearly as keeping every cluster in one fold allows. cluster is nil or holds dense ids. The
// result does not depend on how the treatments are numbered.
func Folds(treatment, cluster []int32, k int, seed uint64) []uint8 {
	k = min(max(k, 1), math.MaxUint8)
	arm, counts, _ := Renumber(treatment)
	unitOf := func(row int) int32 { return int32(row) }
	units := len(arm)
	if len(cluster) > 0 {
		unitOf = func(row int) int32 { return cluster[row] }
		units = int(slices.Max(cluster)) + 1
	}

	// A cluster counts under its rarest treatment, which has most need of an even spread.
	size, stratum := make([]int32, units), make([]int32, units)
	for row, a := range arm {
		u := unitOf(row)
		if size[u] == 0 || counts[a] < counts[stratum[u]] {
			stratum[u] = a
		}
		size[u]++
	}
	strata := make([][]int32, len(counts))
	for u, a := range stratum {
		if size[u] > 0 {
			strata[a] = append(strata[a], int32(u))
		}
	}

	rng := rand.New(rand.NewPCG(seed, foldStream))
	unitFold, total, within := make([]uint8, units), make([]int32, k), make([]int32, k)
	for _, members := range strata {
		rng.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
		if units < len(arm) {
			slices.SortStableFunc(members, func(a, b int32) int { return cmp.Compare(size[b], size[a]) })
		}
		clear(within)
		for _, u := range members {
			best := 0
			for f := range k {
				if within[f] < within[best] || within[f] == within[best] && total[f] < total[best] {
					best = f
				}
			}
			unitFold[u] = uint8(best)
			within[best] += size[u]
			total[best] += size[u]
		}
	}
	folds := make([]uint8, len(arm))
	for row := range folds {
		folds[row] = unitFold[unitOf(row)]
	}
	return folds
}

// Renumber numbers the treatments that occur by first appearance, so that nothing downstream can
// depend on their labels. It returns each row's arm, and each arm's size and original number.
func Renumber(treatment []int32) (arm []int32, counts []int, original []int32) {
	if len(treatment) == 0 {
		return nil, nil, nil
	}
	arm = make([]int32, len(treatment))
	seen := make([]int32, slices.Max(treatment)+1)
	for row, t := range treatment {
		if seen[t] == 0 {
			counts, original = append(counts, 0), append(original, t)
			seen[t] = int32(len(counts))
		}
		arm[row] = seen[t] - 1
		counts[arm[row]]++
	}
	return arm, counts, original
}
