// Simulate writes a simulated cohort of urinary tract infections:
//
//	go run ./tools/simulate > examples/uti.csv   # the example: 14,000 rows, 12 covariates
//	go run ./tools/simulate -large -out uti      # the benchmarks': 64,593 rows, 154 covariates
//
// or the tables of dated events from which `ope cohort` builds one:
//
//	go run ./tools/simulate -events examples/events
package main

import (
	"cmp"
	"context"
	"flag"
	"log"
	"os"

	"github.com/opekit/opekit/internal/lab/simulate"
)

func main() {
	log.SetFlags(0)
	large := flag.Bool("large", false, "use the design with 154 covariates, in place of the example's")
	rows := flag.Uint("rows", 0, "the `number` of patients (default 14000; 64593 with -large, and 7000 with -events)")
	seed := flag.Uint64("seed", 1, "the random seed")
	out := flag.String("out", "", "write `STEM`.csv, its study file STEM.yaml and the truth STEM.truth.csv, in place of standard output")
	events := flag.String("events", "", "write tables of dated events into `FOLDER`, in place of a cohort")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("simulate: unexpected argument %q: name the output with -out", flag.Arg(0))
	}
	sample := simulate.Cohort(cmp.Or(int(*rows), simulate.ExampleRows), *seed)
	if *large {
		sample = simulate.LargeCohort(cmp.Or(int(*rows), simulate.LargeRows), *seed)
	}
	var err error
	switch {
	case *events != "":
		err = simulate.WriteEvents(context.Background(), *events, cmp.Or(int(*rows), simulate.EventPatients), *seed)
	case *out == "":
		err = simulate.WriteCSV(os.Stdout, sample)
	default:
		err = simulate.WriteFiles(context.Background(), *out, sample)
	}
	if err != nil {
		log.Fatal("simulate: ", err)
	}
}
