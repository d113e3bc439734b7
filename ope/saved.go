package ope

import (
	"fmt"
	"io"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// WriteRegion writes the region as a guideline: the observed ranges and levels, the support rules
// and the coverage rules become `eligible when` statements. With one policy it is that guideline,
// narrowed; otherwise it gives usual care. Among the table's rows that have a treatment, it
// recommends for exactly those in the region.
func (res *Result) WriteRegion(w io.Writer) error {
	r := res.region
	if r == nil {
		return errDetached
	}
	// A cohort of women says nothing of men, so a constant bounds the region too, unless it is blank.
	constants := slices.DeleteFunc(slices.Clone(r.Constants), func(c *cohort.Column) bool { return c.MissingCount() > 0 })
	saved := polgen.Region{
		Title: "Region with evidence",
		Comment: fmt.Sprintf("Learned by ope. It held %s of the %s analysed.",
			words.Count(r.Rows.Len()), words.Of(r.Analysed.Len(), "patient")),
		Covariates: polgen.Observe(region.RuleColumns(r.Table.With(slices.Concat(r.Covariates, constants)...)).Subset(r.Analysed.InTable())),
		Lists:      clauseList("Support: patients like those in the cohort.", r.SupportFit.Rules),
		Binding:    policy.Binding{Inputs: r.Settings.Inputs},
	}
	if len(r.Policies) > 0 {
		saved.Binding.Recorded = r.Arms.Names
	}
	if r.Coverage != nil {
		saved.Lists = append(saved.Lists, clauseList("Coverage: patients whom the data covers.", r.Coverage.Rules)...)
	}
	var text string
	var err error
	if len(r.Policies) == 1 {
		text, err = polgen.Narrow(r.Policies[0], saved)
	} else {
		text, err = polgen.RegionText(saved, r.Policies...)
	}
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, text)
	return err
}

var testOps = map[overlap.Op]string{
	overlap.IsTrue: "true", overlap.IsFalse: "false", overlap.IsMissing: "is missing", overlap.IsKnown: "is known",
	overlap.Less: "<", overlap.AtMost: "<=", overlap.Greater: ">", overlap.AtLeast: ">=", overlap.Equal: "=", overlap.NotEqual: "!=",
}

// clauseList returns nothing for rules that were turned off.
func clauseList(comment string, rules overlap.Rules) []polgen.ClauseList {
	if rules.Form == overlap.None {
		return nil
	}
	list := polgen.ClauseList{Comment: comment, None: rules.Form == overlap.CNF}
	for _, clause := range rules.Clauses {
		var tests []polgen.Test
		for _, c := range clause.Conditions {
			tests = append(tests, polgen.Test{Column: c.Column, Op: testOps[c.Op], Number: c.Number, Level: c.Level})
		}
		list.Clauses = append(list.Clauses, tests)
	}
	return []polgen.ClauseList{list}
}
