//go:build !purego

package kernel

import (
	"math"

	"golang.org/x/sys/cpu"
)

func gather(scores, table []float32, start []uint32, bins []uint16, lanes int) {
	if cpu.X86.HasAVX2 {
		gatherAVX(scores, table, start, bins, lanes)
	} else {
		gatherPortable(scores, table, start, bins, lanes)
	}
}

func scatter(sums, slopes []float32, start []uint32, bins []uint16, rows []int32, width int) {
	if cpu.X86.HasAVX2 {
		scatterAVX(sums, slopes, start, bins, rows, width)
	} else {
		scatterPortable(sums, slopes, start, bins, rows, width)
	}
}

func softmax(slopes, own, scores []float32, arm []int32, lanes int) {
	if cpu.X86.HasAVX2 {
		constants := [...]float32{expFloor, math.Log2E, rounder, exp6, exp5, exp4, exp3, exp2, exp1, 1}
		softmaxAVX(slopes, own, scores, arm, lanes, &constants)
	} else {
		softmaxPortable(slopes, own, scores, arm, lanes)
	}
}

func addWhere(scores, step []float32, rows []uint64) {
	if cpu.X86.HasAVX2 {
		addWhereAVX(scores, step, rows)
	} else {
		addWherePortable(scores, step, rows)
	}
}

func drain(dst []float64, src []float32) {
	if cpu.X86.HasAVX2 {
		drainAVX(dst, src)
	} else {
		drainPortable(dst, src)
	}
}

//go:noescape
func gatherAVX(scores, table []float32, start []uint32, bins []uint16, lanes int)

//go:noescape
func scatterAVX(sums, slopes []float32, start []uint32, bins []uint16, rows []int32, width int)

//go:noescape
func softmaxAVX(slopes, own, scores []float32, arm []int32, lanes int, constants *[10]float32)

//go:noescape
func addWhereAVX(scores, step []float32, rows []uint64)

//go:noescape
func drainAVX(dst []float64, src []float32)
