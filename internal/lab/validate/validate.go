// Package validate measures ope's estimates against answers that are known: by simulation, from a
// randomised trial, or from a textbook. Every experiment is seeded and uses the default settings.
package validate

import "github.com/opekit/opekit/internal/lab/experiment"

// Experiments lists the checks, in the order of docs/validation.md.
func Experiments() []experiment.Experiment {
	return []experiment.Experiment{
		{Name: "intervals", Run: intervalTables},
		{Name: "controls", Run: controlTables},
		{Name: "hard", Run: hardTables},
		{Name: "wards", Run: wardTables},
		{Name: "anyof", Run: anyOfTables},
		{Name: "confounding", Run: confoundingTables},
		{Name: "unseen", Run: unseenTables},
		{Name: "deep", Run: deepTables},
		{Name: "stability", Run: stabilityTables},
		{Name: "followup", Run: followUpTables},
		{Name: "short", Run: shortTables},
		{Name: "negative", Run: negativeTables},
		{Name: "sampling", Run: samplingTables},
		{Name: "blind", Run: blindTables},
		{Name: "acic", Run: acicTables},
		{Name: "trials", Run: trialTables},
		{Name: "nhefs", Run: nhefsTables},
		{Name: "suggest", Run: suggestTables},
	}
}
