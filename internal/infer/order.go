package infer

import "slices"

// ByCluster returns the row numbers sorted by cluster, and by row number within a cluster.
func ByCluster(cluster []int32) []int32 {
	// Sorting (cluster, row) packed into one integer is far faster than an indirect sort.
	keys := make([]int64, len(cluster))
	for i, id := range cluster {
		keys[i] = int64(id)<<32 | int64(i)
	}
	slices.Sort(keys)
	order := make([]int32, len(keys))
	for k, key := range keys {
		order[k] = int32(key)
	}
	return order
}
