package ope

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// WriteRegion writes the region as a guideline: the observed ranges and levels, the support rules
// and the coverage rules become `eligible when` statements. With one policy it is that guideline,
// narrowed; otherwise it gives usual care. Among the table's rows that have a treatment and no
// sampling weight of 0, it recommends for exactly those in the region.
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
			words.Count(r.Rows.Len()), words.Of(r.Analysed.Len(), "patient")) + preparedBy(r.Table),
		Covariates: wording.Observe(region.RuleColumns(r.Table.With(slices.Concat(r.Covariates, constants)...)).Subset(r.Analysed.InTable())),
		Stages:     []polgen.Stage{{Comment: "Support: patients like those in the cohort.", Rules: r.SupportRules}},
		Binding:    policy.Binding{Inputs: r.Settings.Inputs},
	}
	if len(r.Policies) > 0 {
		saved.Binding.Recorded = r.Arms.Names
	}
	if r.Coverage != nil {
		saved.Stages = append(saved.Stages, polgen.Stage{Comment: "Coverage: patients whom the data covers.", Rules: r.Coverage.Rules})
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

// preparedBy tells the reader of a saved region how the values that it speaks of were prepared.
func preparedBy(t *cohort.Table) string {
	steps := names.Of(t.Preparation().Steps(), cohort.Step.String)
	if steps == nil {
		return ""
	}
	return "\nThe cohort was prepared by these lines of its study. Prepare other patients alike:\n" + strings.Join(steps, "\n")
}

// Wording returns the support and coverage rules as this module's renderers say them, with the
// patients who meet each clause. A level with fewer than minCount patients is named only if the rules
// name it. It fails on a result that was read from JSON.
func (res *Result) Wording(minCount int) (support, coverage wording.Statement, err error) {
	r := res.region
	if r == nil {
		return support, coverage, errDetached
	}
	restate := func(rules overlap.Rules, rows []int) (wording.Statement, error) {
		tested := slices.DeleteFunc(slices.Clone(r.Covariates), func(column *cohort.Column) bool {
			return !slices.ContainsFunc(rules.Clauses, func(clause overlap.Clause) bool {
				return slices.ContainsFunc(clause.Conditions, func(c overlap.Condition) bool { return c.Column == column.Name() })
			})
		})
		table := region.RuleColumns(r.Table.With(tested...))
		s, err := wording.Restate(rules, wording.Observe(table.Subset(r.Analysed.InTable())), minCount)
		s.Count(table, rows, r.Sampling.Weights)
		return s, err
	}
	support, err = restate(r.SupportRules, r.Analysed.InTable())
	if err == nil && r.Coverage != nil {
		coverage, err = restate(r.Coverage.Rules, r.Supported.InTable())
	}
	return support, coverage, err
}
