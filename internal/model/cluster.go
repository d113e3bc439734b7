package model

import (
	"math/rand/v2"

	"github.com/opekit/opekit/internal/infer"
)

// maxDesignEffect bounds how far clustering may weaken the evidence. Large clusters, such as
// hospitals, inflate the variance of a few columns that they share, and not of the rest.
const maxDesignEffect = 5

// clusterRuns lists the sample's rows by cluster, or returns nil if no cluster has two.
func (s *sample) clusterRuns(cluster []int32) (runs [][]int32) {
	if len(cluster) == 0 {
		return nil
	}
	ids := make([]int32, s.len())
	for i, row := range s.source {
		ids[i] = cluster[row]
	}
	rows := infer.ByCluster(ids)
	for lo, hi := 0, 0; lo < len(rows); lo = hi {
		for hi < len(rows) && ids[rows[hi]] == ids[rows[lo]] {
			hi++
		}
		if hi-lo > 1 {
			runs = append(runs, rows[lo:hi])
		}
	}
	return runs
}

// designEffect estimates by how much clustering inflates the variance of a typical coefficient's
// gradient: 1 for independent rows, and m if every row comes m times. It compares the clustered
// variance with the plain one along random sums of the columns, at the present slopes.
func (f *fold) designEffect() float64 {
	if len(f.runs) == 0 {
		return 1
	}
	const directions = 8
	d, rng := f.design, rand.New(rand.NewPCG(0, clusterStream))
	table := make([]float32, d.bins*directions)
	for k := range directions {
		for j := range d.numbers {
			weight := rng.NormFloat64()
			for b, v := range d.numbers[j].mean {
				table[(d.numbers[j].first+b)*directions+k] = float32(weight * v)
			}
		}
		for b, share := range d.share {
			weight := float32(rng.NormFloat64()) * stretch(share)
			table[(d.firstIndicator+b)*directions+k] = weight
			table[k] -= weight * float32(share)
		}
	}
	x := make([]float32, f.len()*directions)
	f.matrix.Gather(x, table, 0, f.len(), directions)

	var plain, cross float64
	for a := range f.arms {
		for lo, hi := range f.training {
			for i := lo; i < hi; i++ {
				for _, v := range x[i*directions:][:directions] {
					term := float64(v * f.slopes[2*i*f.lanes+a])
					plain += term * term
				}
			}
		}
		for _, run := range f.runs {
			if first := int(run[0]); first >= f.lo && first < f.hi {
				continue
			}
			var sums [directions]float64
			for _, i := range run {
				for k := range sums {
					term := float64(x[int(i)*directions+k] * f.slopes[2*int(i)*f.lanes+a])
					cross += 2 * term * sums[k]
					sums[k] += term
				}
			}
		}
	}
	return min(1+max(cross, 0)/(plain+1e-9), maxDesignEffect)
}
