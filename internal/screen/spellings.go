package screen

import (
	"slices"

	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen/drugname"
)

// treatmentSpellings finds arms that may be another arm written differently. It merges nothing, since
// a dose or an order may be what the arms are. An arm that a guideline or the study names is meant.
func treatmentSpellings(d *Data) []doubt {
	if d.Arms == nil || len(d.Treatment.Levels()) == 0 {
		return nil
	}
	all := d.Arms.Names
	named, counts := d.namedArms(), d.armCounts(d.Analysed)
	labels, taken := make([]drugname.Label, len(all)), slices.Clone(named)
	order, grouped := make([]int, len(all)), make([][]drugname.Label, len(all)) // the values that the study puts under each arm
	for arm, name := range all {
		labels[arm], order[arm] = drugname.Parse(name), arm
		for group, values := range d.Treatments {
			if arms.Key(group) != arms.Key(name) {
				continue
			}
			for _, value := range values {
				taken[arm], grouped[arm] = true, append(grouped[arm], drugname.Parse(value))
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return counts[b] - counts[a] })
	var findings []notice.Part
	var paste line
	for _, arm := range order {
		if len(d.Policies) > 0 && !named[arm] || len(d.Policies) == 0 && labels[arm].Qualified() {
			continue // no estimate is of this arm; or, with no guideline to say, it is not the plain name
		}
		var variants []string
		var values []notice.Part
		patients := 0
		for other, name := range all {
			if other != arm && !taken[other] && (labels[arm].Resembles(labels[other]) || slices.ContainsFunc(grouped[arm], labels[other].Resembles)) {
				taken[arm], taken[other], patients = true, true, patients+counts[other]
				variants, values = append(variants, name), append(values, yamlName(name))
			}
		}
		if len(variants) > 0 {
			findings = append(findings, notice.Format("%s (%s) apart from %q", notice.Quoted[notice.Name](variants, 5), notice.Patients(patients), notice.Name(all[arm])))
			paste = paste.with(entry("treatments", all[arm], sequence(values...)))
		}
	}
	if len(findings) == 0 {
		return nil
	}
	return []doubt{{
		column: d.Treatment.Name(),
		finding: notice.Format("Column %q may write one treatment in several ways, and each is an arm of its own: it counts %s.",
			notice.Column(d.Treatment.Name()), notice.List{Items: findings, Limit: 5}),
		cure:  notice.Format("If they are one treatment, add to the study file"),
		paste: paste,
	}}
}

// namedArms says of each arm whether a guideline names it.
func (d *Data) namedArms() []bool {
	named := make([]bool, len(d.Arms.Names))
	for _, p := range d.Policies {
		recorded := d.Arms.Match(p.Treatments()).Recorded
		for _, t := range p.Treatments() {
			if arm := slices.Index(recorded, t.Name); arm >= 0 {
				named[arm] = true
			}
		}
	}
	return named
}

func (d *Data) armCounts(rows []int) []int {
	counts := make([]int, len(d.Arms.Names))
	for _, row := range rows {
		if arm := d.Arms.Rows[row]; arm >= 0 {
			counts[arm]++
		}
	}
	return counts
}
