package main

import (
	"bytes"
	"os"
	"testing"

	"github.com/opekit/opekit/internal/lab/simulate"
)

func TestExampleIsWhatTheGeneratorWrites(t *testing.T) {
	committed, err := os.ReadFile("../../examples/uti.csv")
	if err != nil {
		t.Fatal(err)
	}
	var fresh bytes.Buffer
	if err := simulate.WriteCSV(&fresh, simulate.Cohort(exampleRows, exampleSeed)); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(committed, fresh.Bytes()) {
		t.Error("examples/uti.csv is stale: run `go run ./tools/example > examples/uti.csv`")
	}
	if len(committed) >= 1e6 {
		t.Errorf("examples/uti.csv has %d bytes, want under 1 MB", len(committed))
	}
}
