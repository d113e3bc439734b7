package infer

import "slices"

// ByCluster returns the row numbers in order of their ids, and in their own order within one.
func ByCluster(cluster []int32) []int32 {
	// Packed keys sort far faster than rows that must each look up an id.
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
