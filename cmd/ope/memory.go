package main

import (
	"os"
	"runtime/debug"

	"github.com/opekit/opekit/cohort"
)

// largeCells is the size of table from which memory matters more than the collector's time.
const largeCells = 20_000_000

// spareMemory lets garbage grow to a fifth of the live heap, where Go's default is the whole. A
// large cohort's heap is almost all arrays of numbers, which cost next to nothing to collect.
func spareMemory(t *cohort.Table) {
	if _, chosen := os.LookupEnv("GOGC"); !chosen && t.Len() > largeCells/len(t.Columns()) {
		debug.SetGCPercent(20)
	}
}
