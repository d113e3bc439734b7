package training

import (
	"math/rand/v2"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/model/features"
)

// maxDesignEffect bounds how far clustering may weaken the evidence. Large clusters, such as
// hospitals, inflate the variance of a few columns that they share, and not of the rest.
const maxDesignEffect = 5

// clusterRuns lists the sample's rows by cluster, or returns nil if no cluster has two.
func (s *Sample) clusterRuns(cluster []int32) (runs [][]int32) {
	if len(cluster) == 0 {
		return nil
	}
	ids := make([]int32, s.Len())
	for i, row := range s.Source {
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

// EstimateDesignEffect estimates by how much clustering inflates the variance of a typical coefficient's
// gradient: 1 for independent rows, and m if every row comes m times. It is the cluster sandwich's
// variance (Liang and Zeger 1986) over the plain one, Σ_clusters (Σ xg)² / Σ_rows (xg)², where g is a row's
// gradient and x a random sum of its standardised columns.
func (f *Fold) EstimateDesignEffect() float64 {
	if len(f.runs) == 0 {
		return 1
	}
	const directions = 8 // one vector of the kernels
	d, rng := f.Design, rand.New(rand.NewPCG(0, clusterStream))
	table := make([]float32, d.Bins*directions)
	for k := range directions {
		for j := range d.Numbers {
			weight := rng.NormFloat64()
			for b, v := range d.Numbers[j].Mean {
				table[(d.Numbers[j].First+b)*directions+k] = float32(weight * v)
			}
		}
		for b, share := range d.Share {
			weight := float32(rng.NormFloat64()) * features.IndicatorScale(share)
			table[(d.FirstIndicator+b)*directions+k] = weight
			table[k] -= weight * float32(share)
		}
	}
	x := make([]float32, f.Len()*directions)
	f.Matrix.Gather(x, table, 0, f.Len(), directions)

	var plain, cross float64
	for a := range f.Arms {
		for lo, hi := range f.Training {
			for i := lo; i < hi; i++ {
				for _, v := range x[i*directions:][:directions] {
					term := float64(v * f.Derivatives[2*i*f.Lanes+a])
					plain += term * term
				}
			}
		}
		for _, run := range f.runs {
			if f.HeldOut(int(run[0])) {
				continue
			}
			var sums [directions]float64
			for _, i := range run {
				for k := range sums {
					term := float64(x[int(i)*directions+k] * f.Derivatives[2*int(i)*f.Lanes+a])
					cross += 2 * term * sums[k]
					sums[k] += term
				}
			}
		}
	}
	return min(1+max(cross, 0)/(plain+1e-9), maxDesignEffect)
}
