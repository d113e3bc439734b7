package screen

import (
	"math"
	"regexp"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
)

const (
	periods = 8 // of equal size, into which the calendar is cut
	// minDrift is the least share of a treatment's variance that the periods must explain. A steady
	// rise from 38% to 62% of patients explains that much.
	minDrift = 0.02
	// sameClock is the share of a date's variance that a covariate must explain to stand in for it.
	sameClock = 0.8
)

var (
	birthDateName = regexp.MustCompile(`birth|\b(born|dob|yob)\b`)
	// laterName matches a date that comes after treatment, and so must never be a covariate.
	laterName = regexp.MustCompile(`death|dth|died|disch|dsch|follow|censor|outcome|readm|relapse|\b(dod|end|stop|exit|last|event|fu)\b`)
)

// calendarDrift finds a date or year that is not adjusted for, and predicts the treatment. Whatever
// else changed over those years is then taken for the treatment's effect.
func calendarDrift(d *Data) []doubt {
	if d.Arms == nil || len(d.Outcomes) == 0 {
		return nil
	}
	for _, c := range d.calendars() {
		shift, drifts := d.timeline(c, d.firstRows()).largestShift(d.comparedArms())
		if drifts && !d.adjustsFor(c) {
			return []doubt{d.driftDoubt(c, shift)} // one is enough: the other dates tell the same
		}
	}
	return nil
}

// calendars returns the dates and years that have no role, with those known at treatment first.
func (d *Data) calendars() []*cohort.Column {
	var early, late []*cohort.Column
	for _, c := range d.Table.Columns() {
		if c.Kind() != cohort.Date && c.Kind() != cohort.Number || c.Err() != nil || 5*c.MissingCount() > c.Len() ||
			c == d.Treatment || slices.Contains(d.Covariates, c) || slices.ContainsFunc(d.Outcomes, func(o Outcome) bool { return o.Column == c }) {
			continue
		}
		switch name := nameWords(c); {
		case birthDateName.MatchString(name) || c.Kind() == cohort.Number && !isYear(c):
		case !laterName.MatchString(name):
			early = append(early, c)
		case !slices.Contains(d.Ignored, c):
			late = append(late, c)
		}
	}
	if len(early) > 0 {
		return early // a later date may follow from the treatment, and so predict it
	}
	return late
}

func isYear(c *cohort.Column) bool {
	return !slices.ContainsFunc(c.Floats(), func(v float64) bool { return !math.IsNaN(v) && (v < 1900 || v > 2100 || v != math.Trunc(v)) })
}

// firstRows samples the analysed rows, one for each patient, so that they are independent.
func (d *Data) firstRows() []int {
	rows := Spread(d.Analysed)
	if d.ID == nil {
		return rows
	}
	seen := map[int]bool{}
	return slices.DeleteFunc(rows, func(row int) bool {
		patient := d.ID.Code(row)
		again := patient >= 0 && seen[patient]
		seen[patient] = true
		return again
	})
}

// comparedArms returns the arms that the guidelines name or, if they name none, those of 5% of the
// patients or more.
func (d *Data) comparedArms() []int32 {
	named, counts := d.namedArms(), d.armCounts(d.Analysed)
	anyNamed := slices.Contains(named, true)
	var compared []int32
	for arm, n := range counts {
		if n >= minPatients && (named[arm] || !anyNamed && 20*n >= len(d.Analysed)) {
			compared = append(compared, int32(arm))
		}
	}
	return compared
}

// adjustsFor reports whether some covariate, such as the year, keeps time with the date c.
func (d *Data) adjustsFor(c *cohort.Column) bool {
	rows := Spread(d.Analysed)
	when := make([]float64, len(rows))
	for at, row := range rows {
		when[at] = c.Float(row)
	}
	return len(Giveaways(d.Covariates, rows, [][]float64{when}, sameClock)) > 0
}

// driftDoubt names the period in which the compared treatments were all in use, and the cures.
func (d *Data) driftDoubt(c *cohort.Column, s shift) doubt {
	found := doubt{column: c.Name()}
	finding := notice.Format("Column %q is not adjusted for, and it predicts the treatment: over time, the share given %q ranges from %s to %s. "+
		"Whatever else changed in that time is taken for the treatment's effect.", notice.Column(c.Name()), notice.Treatment(d.Arms.Names[s.arm]), s.least, s.most)
	arms, t := d.comparedArms(), d.timeline(c, d.Analysed)
	var compared []string
	rarest := len(t)
	start, end := t.shared(arms)
	for _, arm := range arms {
		compared, rarest = append(compared, d.Arms.Names[arm]), min(rarest, t[start:max(start, end)].count(arm))
	}
	all := notice.Format("%s", notice.Quoted[notice.Treatment](compared, 5))
	if len(arms) == 1 {
		all = notice.Format("%s and another treatment", all)
	}
	switch {
	case rarest < minPatients:
		found.finding = notice.Format("%s No period has %s together.", finding, all)
		found.cure = notice.Format("The data cannot tell their effects from that of time; compare only treatments that were in use at once")
	case end-start == len(t):
		found.finding = notice.Format("%s The whole period has %s.", finding, all)
		found.cure, found.paste = d.adjustCure(c)
	default:
		slack := 5 * (end - start) / rarest // a longer wait for the first of an arm has a chance under 1%
		var period, keys []notice.Part
		if start > 0 {
			first := t.bound(c, start, -1, slack)
			period, keys = append(period, notice.Format(" from %s", first)), append(keys, notice.Format("from: %s", first))
		}
		if end < len(t) {
			last := t.bound(c, end-1, +1, slack)
			period, keys = append(period, notice.Format(" up to %s", last)), append(keys, notice.Format("to: %s", last))
		}
		period = append(period, notice.Plain(""))
		found.finding = notice.Format("%s Only the period%s%s has %s.", finding, period[0], period[1], all)
		found.cure, found.paste = d.adjustCure(c)
		if found.paste.key != "" {
			found.cure = notice.Format("%s: %s", found.cure, found.paste.text())
		}
		keep := entry("keep", c.Name(), notice.Format("{%s}", commas(keys)))
		found.cure, found.paste = notice.Format("To study that period alone, add to the study file: %s. %s", keep.text(), found.cure), line{}
	}
	return found
}

// adjustCure says how to make c a covariate.
func (d *Data) adjustCure(c *cohort.Column) (notice.Text, line) {
	paste := item("covariates", yamlName(c.Name()))
	if !d.Listed {
		paste = item("covariates", yamlName("*")).with(paste)
	}
	switch {
	case laterName.MatchString(nameWords(c)):
		return notice.Format("To adjust for time, add the date of treatment to the table, and name it under `covariates`"), line{}
	case slices.Contains(d.Ignored, c):
		restore := item("ignore", yamlName("!"+c.Name()))
		return notice.Format("To adjust for it, add to the study file both %s and this", restore.text()), paste
	}
	return notice.Format("To adjust for it, add to the study file"), paste
}
