package screen

import (
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
)

// revealsOutcome finds covariates that all but determine an outcome, as later events do.
func revealsOutcome(d *Data) []doubt {
	sample := Spread(d.Analysed)
	targets := make([][]float64, len(d.Outcomes))
	for j, o := range d.Outcomes {
		for _, row := range sample {
			targets[j] = append(targets[j], o.Y(row))
		}
	}
	var found []doubt
	for _, g := range Giveaways(d.Covariates, sample, targets, oneWayExplained) {
		c, o := d.Covariates[slices.IndexFunc(d.Covariates, func(c *cohort.Column) bool { return c.Name() == g.Covariate })], d.Outcomes[g.Target]
		y := targets[g.Target]
		one := laterEvent(g, notice.Format("the outcome %q", notice.Column(o.Name())))
		if g.Explained >= mostExplained(c, o.Column, sample, y) {
			found = append(found, one)
		} else if level, sure := sureLevel(c, sample, y); sure {
			one.finding = notice.Format("Covariate %q gives away the outcome %q for some patients: where it is %q, nearly all have an outcome that most patients do not.",
				notice.Column(c.Name()), notice.Column(o.Name()), notice.Name(level))
			one.cause = ""
			found = append(found, one)
		}
	}
	return found
}

// revealsTreatment finds covariates that all but determine who was given some treatment.
func revealsTreatment(d *Data) []doubt {
	if d.Arms == nil {
		return nil
	}
	sample := Spread(d.Analysed)
	targets := make([][]float64, len(d.Arms.Names))
	for arm := range targets {
		targets[arm] = make([]float64, len(sample))
		for at, row := range sample {
			if int(d.Arms.Rows[row]) == arm {
				targets[arm][at] = 1
			}
		}
	}
	var found []doubt
	for _, g := range slices.CompactFunc(Giveaways(d.Covariates, sample, targets, minExplained), func(a, b Giveaway) bool { return a.Covariate == b.Covariate }) {
		found = append(found, laterEvent(g, notice.Format("who was given %q", notice.Treatment(d.Arms.Names[g.Target]))))
	}
	return found
}

func laterEvent(g Giveaway, target notice.Text) doubt {
	return doubt{
		column: g.Covariate,
		finding: notice.Format("Covariate %q all but gives away %s (it explains %s of the variance).",
			notice.Column(g.Covariate), target, notice.Percent(g.Explained)),
		cure:  notice.Format("If it was recorded at or after treatment, the result is wrong; add to the study file"),
		paste: item("ignore", yamlName(g.Covariate)),
		cause: target.String(),
	}
}

// repeatedIDs finds repeat visits that are taken for different patients.
func repeatedIDs(d *Data) []doubt {
	if d.ID != nil || len(d.Outcomes) == 0 {
		return nil
	}
	var found []doubt
	for _, c := range d.Table.Columns() {
		if RepeatedID(c) {
			found = append(found, doubt{
				column:  c.Name(),
				finding: notice.Format("Column %q looks like an id, and its values repeat.", notice.Column(c.Name())),
				cure:    notice.Format("If they are the same patients, the intervals are too narrow; add to the study file"),
				paste:   setting("id", yamlName(c.Name())),
			})
		}
	}
	return found
}
