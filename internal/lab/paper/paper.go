// Package paper repeats the experiments on public and synthetic data of Oberst et al.,
// Characterization of Overlap in Observational Studies (AISTATS 2020). Each table holds ope's
// figures beside the published ones.
package paper

import (
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

// Experiments lists the experiments, in the order of docs/paper.md.
func Experiments() []experiment.Experiment {
	return []experiment.Experiment{
		{Name: "iris", Run: irisTables},
		{Name: "jobs", Run: jobsTables},
		{Name: "synthetic", Run: syntheticTables},
		{Name: "gaps", Run: gapTables},
		{Name: "epsilon", Run: epsilonTables},
	}
}

// maxBoxBeta is a β too small to constrain the fit, which makes the form box the classical MaxBox.
const maxBoxBeta = 0.01

func conditions(r ope.Rules) int {
	n := 0
	for _, c := range r.Clauses {
		n += len(c.Conditions)
	}
	return n
}
