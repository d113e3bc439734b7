package ope

import (
	"fmt"
	"io"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// WriteRegion writes the region as a guideline: the observed ranges and levels, the support rules
// and the coverage rules become `eligible when` statements. With one policy it is that guideline,
// narrowed; otherwise it gives usual care. Among the table's rows that have a treatment, it
// recommends for exactly those in the region.
func (res *Result) WriteRegion(w io.Writer) error {
	r := res.run
	if r == nil {
		return errDetached
	}
	// A cohort of women says nothing of men, so a constant bounds the region too, unless it is blank.
	constants := slices.DeleteFunc(slices.Clone(r.constants), func(c *cohort.Column) bool { return c.MissingCount() > 0 })
	region := polgen.Region{
		Title: "Region with evidence",
		Comment: fmt.Sprintf("Learned by ope. It held %s of the %s analysed.",
			words.Count(len(r.region)), words.Of(len(r.analysed), "patient")),
		Covariates: polgen.Observe(ruleTable(r.table.With(slices.Concat(r.covariates, constants)...)).Subset(r.analysed)),
		Lists:      clauseList("Support: patients like those in the cohort.", r.supportRules),
		Binding:    policy.Binding{Inputs: r.study.Inputs},
	}
	if len(r.policies) > 0 {
		region.Binding.Recorded = r.arms.Names
	}
	if r.labelOf != nil {
		region.Lists = append(region.Lists, clauseList("Coverage: patients whom the data covers.", r.coverageRules)...)
	}
	var text string
	var err error
	if len(r.policies) == 1 {
		text, err = polgen.Narrow(r.policies[0], region)
	} else {
		text, err = polgen.RegionText(region, r.policies...)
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
