// Validate checks ope's estimates against known answers, and prints the tables of docs/validation.md.
package main

import (
	"os"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/validate"
)

func main() {
	os.Exit(experiment.Main("validate", validate.Experiments(), os.Args[1:], os.Stdout, os.Stderr))
}
