package diagnose

import (
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/region"
)

// CodeRevealsTreatment marks a warning that may explain why the data covers nobody.
const CodeRevealsTreatment = "covariate_reveals_treatment"

// Population warns of covariates that look like later events, and of repeat visits taken as
// different patients. It runs before any model, since what it finds may make the later stages fail.
func Population(p *region.Population, outcomes []*outcome.Outcome, log *notice.Log) {
	sample := screen.Spread(p.Analysed.InTable())
	targets := make([][]float64, len(outcomes)) // the outcomes, and then an indicator of each arm
	if p.Arms != nil {
		targets = make([][]float64, len(outcomes)+len(p.Arms.Names))
	}
	for j := range targets {
		targets[j] = make([]float64, len(sample))
		for at, row := range sample {
			if j < len(outcomes) {
				targets[j][at] = outcomes[j].Y(row)
			} else if int(p.Given(row)) == j-len(outcomes) {
				targets[j][at] = 1
			}
		}
	}
	told := map[string]bool{}
	for _, g := range screen.Giveaways(p.Covariates, sample, targets) {
		const cure = "If it was recorded at or after treatment, the result is wrong: add --ignore %[1]q."
		if arm := g.Target - len(outcomes); arm < 0 {
			log.Warn("covariate_reveals_outcome", "Covariate %q all but gives away the outcome %q (it explains %s of the variance). "+cure,
				notice.Column(g.Covariate), notice.Column(outcomes[g.Target].Name), notice.Percent(g.Explained))
		} else if !told[g.Covariate] {
			told[g.Covariate] = true
			log.Warn(CodeRevealsTreatment, "Covariate %q all but gives away who was given %q (it explains %s of the variance). "+cure,
				notice.Column(g.Covariate), notice.Name(p.Arms.Names[arm]), notice.Percent(g.Explained))
		}
	}
	for _, c := range p.Table.Columns() {
		if p.ID == nil && len(outcomes) > 0 && screen.RepeatedID(c) {
			log.Warn("repeated_id", "Column %q looks like an id, and its values repeat. If they are the same patients, "+
				"the intervals are too narrow: add --set id=%[1]q.", notice.Column(c.Name()))
		}
	}
}
