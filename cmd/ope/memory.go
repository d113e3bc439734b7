package main

import (
	"os"
	"runtime/debug"

	"github.com/opekit/opekit/cohort"
)

// largeCells is the size of table from which memory matters more than the collector's time.
const largeCells = 20_000_000

// spareMemory sets GOGC to 20 for a large cohort, unless the user has set it. The heap is then almost
// all arrays without pointers, so collecting more often costs little time.
func spareMemory(t *cohort.Table) {
	if _, chosen := os.LookupEnv("GOGC"); !chosen && t.Len() > largeCells/len(t.Columns()) {
		debug.SetGCPercent(20)
	}
}
