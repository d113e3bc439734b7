package report

import (
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
)

// detectable stands in a blind report in place of the estimates.
func (c resultsSection) detectable() {
	if !c.Blind {
		return
	}
	c.section("estimates", "What the study could detect")
	head, rows := phrase.DetectableTable(c.Result, c.controls)
	t := &layout.Table{Class: "stack", Head: head}
	for _, row := range rows {
		t.Row(row...)
	}
	c.figure(layout.Figure{Title: "The least detectable differences", Reading: phrase.DetectableMeans, Tables: t.IfAny(), Folded: c.manyPolicies()})
}
