//go:build !amd64 || purego

package kernel

func gather(scores, table []float32, start []uint32, bins []uint16, lanes int) {
	gatherPortable(scores, table, start, bins, lanes)
}

func scatter(sums, slopes []float32, start []uint32, bins []uint16, rows []int32, width int) {
	scatterPortable(sums, slopes, start, bins, rows, width)
}

func softmax(slopes, own, scores []float32, arm []int32, lanes int) {
	softmaxPortable(slopes, own, scores, arm, lanes)
}

func addWhere(scores, step []float32, rows []uint64) { addWherePortable(scores, step, rows) }

func drain(dst []float64, src []float32) { drainPortable(dst, src) }
