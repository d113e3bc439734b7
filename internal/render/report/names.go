package report

import (
	"maps"
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
)

// names maps the report's words to the names that the table and the JSON use.
func (c recordSection) names() {
	t := &layout.Table{Head: []string{"In this report", "In the data and the JSON", "Kind"}, Class: "words"}
	listed := map[[2]string]bool{}
	add := func(said, own, kind string) {
		if key := [2]string{own, kind}; said != own && !listed[key] {
			listed[key] = true
			t.Row(said, own, kind)
		}
	}
	for _, p := range c.candidates {
		add(c.policy(p.Name), p.Name, "guideline")
	}
	for _, d := range c.declared {
		add(phrase.Treatment(c.Result, d.Name), d.Name, "treatment")
	}
	for _, column := range slices.Sorted(maps.Keys(c.in.Study.Names)) {
		add(phrase.Covariate(c.Result, column, ""), column, "column or outcome")
	}
	const mostUnfolded = 30
	c.figure(layout.Figure{Title: "Names", Tables: t.IfAny(), Folded: len(t.Rows) > mostUnfolded,
		Reading: "The guideline, saved regions and rows use the second name."})
}

func (c *composer) policy(name string) string { return phrase.Policy(c.Result, name) }

func (c *composer) column(name string) string { return phrase.Column(c.Result, name) }

// noun is what a row of the cohort is called.
func (c *composer) noun() string { return phrase.Noun(c.Result) }
