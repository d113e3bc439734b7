// Command example writes the simulated example cohort to standard output:
//
//	go run ./tools/example > examples/uti.csv
package main

import (
	"flag"
	"log"
	"os"

	"github.com/opekit/opekit/internal/simulate"
)

const (
	exampleRows = 14_000
	exampleSeed = 1
)

func main() {
	rows := flag.Uint("rows", exampleRows, "number of patients")
	seed := flag.Uint64("seed", exampleSeed, "random seed")
	flag.Parse()
	if err := simulate.WriteCSV(os.Stdout, simulate.Cohort(int(*rows), *seed)); err != nil {
		log.Fatal(err)
	}
}
