// Command example writes the simulated example cohort to standard output:
//
//	go run ./tools/example > examples/uti.csv
package main

import (
	"context"
	"flag"
	"io"
	"log"
	"os"

	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/internal/safe"
)

const (
	exampleRows = 14_000
	exampleSeed = 1
)

func main() {
	rows := flag.Uint("rows", exampleRows, "number of patients")
	seed := flag.Uint64("seed", exampleSeed, "random seed")
	out := flag.String("out", "", "write `STEM`.csv instead, and the truth to STEM.truth.csv")
	flag.Parse()
	if err := write(*out, simulate.Cohort(int(*rows), *seed)); err != nil {
		log.Fatal(err)
	}
}

func write(stem string, patients []simulate.Patient) error {
	if stem == "" {
		return simulate.WriteCSV(os.Stdout, patients)
	}
	ctx := context.Background()
	if err := safe.WriteFile(ctx, stem+".csv", func(w io.Writer) error { return simulate.WriteCSV(w, patients) }); err != nil {
		return err
	}
	return safe.WriteFile(ctx, stem+".truth.csv", func(w io.Writer) error { return simulate.WriteTruth(w, patients) })
}
