package screen

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen/rowhash"
)

// duplicateRows finds rows that equal an earlier one in every column but a row number or the like,
// more often than patients who happen to be alike can explain.
func duplicateRows(d *Data) []doubt {
	p := d.profiles()
	if p.pure == 0 && p.recurring < 20 {
		return nil
	}
	compared, except := p.comparedColumns(d)
	where, cure := notice.Format("every column"), notice.Format("drop")
	if len(except) > 0 {
		where = notice.Format("every column but %s", notice.Quoted[notice.Column](except, 5))
		cure = notice.Format("{except: %s}", sequence(yamlNames(except)...))
	}
	whole := rowhash.Of(d.Table.Len(), compared...)
	counts := rowhash.Frequencies(whole)
	copies := notice.Count{N: len(whole) - len(counts), Noun: "row"}
	times, alike := commonMultiple(counts), 0
	if times > 1 {
		alike = len(whole)/times - len(counts)
	}
	const harm = "Copies count as further patients, which weighs them too much and can make the intervals too narrow."
	switch {
	case 20*alike > len(counts): // dropping would lose over 5% of the true patients
		return []doubt{{
			finding: notice.Format("The table seems to hold every row %s times. "+harm, notice.Number("%.0f", float64(times))),
			cure:    notice.Format("Export it again with each row once: different patients are alike in every column too, so `duplicates` would drop them"),
		}}
	case times > 1 || 2*copies.N > p.pure && p.copied(d):
		return []doubt{{
			finding: notice.Format("The table has %s equal to an earlier one in %s, which chance does not explain. "+harm, copies, where),
			cure:    notice.Format("To count each once, add to the study file"),
			paste:   setting("duplicates", cure),
		}}
	}
	return nil
}

// visitName matches the number of a visit. Rows that differ in it are no copies, however alike.
var visitName = regexp.MustCompile(`\b(enc|visit|stay|h?adm|episode|csn)`)

// comparedColumns returns the columns in which copies must agree, and the names of the others: those
// that number the rows or date their export, and that differ between rows which are otherwise equal.
func (p *profiles) comparedColumns(d *Data) (compared []*cohort.Column, except []string) {
	var labels []*cohort.Column
	for _, c := range d.Table.Columns() {
		unused := !slices.Contains(p.columns, c) && (slices.Contains(d.Dropped, c) || slices.Contains(d.Ignored, c))
		if unused && (loadDate(c) || Identifier(c) && allDiffer(c) && !visitName.MatchString(nameWords(c))) {
			labels = append(labels, c)
		} else {
			compared = append(compared, c)
		}
	}
	distinct := func(more ...*cohort.Column) int {
		return len(rowhash.Frequencies(rowhash.Of(d.Table.Len(), slices.Concat(compared, more)...)))
	}
	for _, c := range labels {
		if distinct(c) > distinct() {
			except = append(except, c.Name())
		}
	}
	return compared, except
}

// commonMultiple returns the greatest common divisor of the counts of distinct rows, or 1 if they
// are so few that it may be luck. That of 20 counts is over 1 with a chance of about 2⁻²⁰.
func commonMultiple(counts []int) int {
	if len(counts) < 20 {
		return 1
	}
	divisor := 0
	for _, n := range counts {
		for n != 0 {
			divisor, n = n, divisor%n
		}
	}
	return divisor
}

// copied reports whether the recurring profiles are copies: more than independent columns would give,
// and too seldom different in treatment or outcome to be different patients.
func (p *profiles) copied(d *Data) bool {
	if !p.nearlyAlways(p.oneTreatment, p.treatmentChance) || !p.nearlyAlways(p.oneOutcome, p.outcomeChance) {
		return false
	}
	n := len(p.profile)
	expected := rowhash.OrderedPairs(n) / 2 // of pairs with one profile
	for _, c := range p.columns {
		if expected > significance {
			expected *= rowhash.Agreement(rowhash.Of(n, c))
		}
	}
	chance := p.treatmentChance * p.outcomeChance
	switch {
	case patientColumn(d) != nil && !slices.ContainsFunc(p.columns, func(c *cohort.Column) bool { return c.Kind() == cohort.Date }):
		chance = p.outcomeChance // undated visits of one patient, who may well stay on one treatment
	case 20*expected > float64(p.pure):
		chance = (1 + chance) / 2 // patients who are alike are also treated alike
	}
	return float64(p.pure) >= 3*expected && beyondChance(p.pure, p.recurring, chance)
}

// patientColumn returns the study's id or, if it names none, the likeliest one that repeats.
func patientColumn(d *Data) *cohort.Column {
	if d.ID != nil {
		return d.Table.Column(d.ID.Name())
	}
	if at := slices.IndexFunc(d.Dropped, RepeatedID); at >= 0 {
		return d.Dropped[at]
	}
	return nil
}

// rowPerTreatment finds patients who have a row for each drug of a combination: rows with one id
// that differ in nothing but the treatment. Repeat visits would at times differ in outcome, and at
// times have the same treatment.
func rowPerTreatment(d *Data) []doubt {
	id := patientColumn(d)
	if id == nil {
		return nil
	}
	p := d.profiles()
	split := p.oneOutcome - p.pure
	if !p.nearlyAlways(p.oneOutcome, p.outcomeChance) || 2*float64(p.oneTreatment) > float64(p.recurring)*p.treatmentChance ||
		!beyondChance(split, p.recurring, (1-p.treatmentChance)*p.outcomeChance) {
		return nil
	}
	aside := notice.Plain("")
	if len(p.columns)+len(d.Outcomes)+1 < len(d.Table.Columns()) {
		aside = ", leaving aside row numbers and ignored columns"
	}
	return []doubt{{
		column: id.Name(),
		finding: notice.Format("In %s, rows with one %q differ only in %q%s. They may be one combination of treatments, "+
			"and the patient then counts as given each alone.", notice.Count{N: split, Noun: "case"}, notice.Column(id.Name()), notice.Column(d.Treatment.Name()), aside),
		cure:  notice.Format(`To make them one row, with a treatment such as "A+B", add to the study file`),
		paste: joinLine(p.visitKey(id)),
	}}
}

// visitKey returns id with as many more columns as it takes to tell a patient's visits apart.
func (p *profiles) visitKey(id *cohort.Column) []*cohort.Column {
	distinct := func(columns ...*cohort.Column) int {
		return len(rowhash.Frequencies(rowhash.Of(len(p.profile), columns...)))
	}
	candidates := slices.Clone(p.columns)
	marksVisit := func(c *cohort.Column) int { return oneIf(c.Kind() == cohort.Date || Identifier(c)) }
	slices.SortStableFunc(candidates, func(a, b *cohort.Column) int { return cmp.Compare(marksVisit(b), marksVisit(a)) })
	key, have, want := []*cohort.Column{id}, distinct(id), len(rowhash.Frequencies(p.profile))
	for _, c := range candidates {
		if have == want {
			break
		}
		if more := distinct(append(slices.Clip(key), c)...); more > have {
			key, have = append(key, c), more
		}
	}
	return key
}

func joinLine(key []*cohort.Column) line {
	var l line
	for _, c := range key {
		l = l.with(item("join_rows", yamlName(c.Name())))
	}
	return l
}

// splitRecords finds a table with a row for each event of a patient's, as REDCap exports it: the
// outcome is on one row, and the treatment or a covariate on another.
func splitRecords(d *Data) []doubt {
	n := d.Table.Len()
	oftenBlank := func(c *cohort.Column) bool { return c != nil && 5*c.MissingCount() >= n && c.MissingCount() < n }
	var id *cohort.Column
	var patients []int32
	for _, o := range d.Outcomes {
		if !oftenBlank(o.Column) {
			continue
		}
		if id == nil {
			id = patientColumn(d)
			if id == nil || len(id.Levels()) == n {
				return nil
			}
			patients = rowhash.FirstAlike(rowhash.Of(n, id))
		}
		withOutcome := make([]bool, n)
		for i, patient := range patients {
			if !o.Missing(i) && !id.Missing(i) {
				withOutcome[patient] = true
			}
		}
		for _, c := range append([]*cohort.Column{d.Treatment}, d.Covariates...) {
			if !oftenBlank(c) {
				continue
			}
			role := notice.Plain("covariate")
			if c == d.Treatment {
				role = "treatment"
			}
			if apart := recordedApart(c, o.Column, patients, withOutcome); apart > 0 {
				return []doubt{{
					column: id.Name(),
					finding: notice.Format("The same %q has the %s %q and the outcome %q on different rows (%s), as in an export with a row for each event.",
						notice.Column(id.Name()), role, notice.Column(c.Name()), notice.Column(o.Name()), notice.Count{N: apart, Noun: "patient", People: true}),
					cure:  notice.Format("A patient's rows must be joined; add to the study file"),
					paste: joinLine([]*cohort.Column{id}),
				}}
			}
		}
	}
	return nil
}

// recordedApart counts the patients who have both c and the outcome, but never on one row. It returns
// 0 unless they are at least 5, and 80% of those who have both.
func recordedApart(c, outcome *cohort.Column, patients []int32, withOutcome []bool) int {
	both, together := make([]bool, len(patients)), make([]bool, len(patients))
	for i, patient := range patients {
		if !c.Missing(i) && withOutcome[patient] {
			both[patient], together[patient] = true, together[patient] || !outcome.Missing(i)
		}
	}
	apart, all := 0, 0
	for patient := range both {
		apart, all = apart+oneIf(both[patient] && !together[patient]), all+oneIf(both[patient])
	}
	return apart * oneIf(apart >= 5 && 5*apart >= 4*all)
}
