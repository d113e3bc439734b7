// Paper repeats the experiments of Oberst et al. (2020), and prints the tables of docs/paper.md.
package main

import (
	"os"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/paper"
)

func main() {
	os.Exit(experiment.Main("paper", paper.Experiments(), os.Args[1:], os.Stdout, os.Stderr))
}
