package lint

import (
	"fmt"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/program"
)

// missingLevels warns of each level, and each text that a `text` input is compared with, that a
// cohort reads as a missing value. An example can give such a value, so examples cannot reveal this.
func missingLevels(p *program.Program) dsl.Diagnostics {
	var found dsl.Diagnostics
	warn := func(pos dsl.Pos, text string) {
		if literal.Missing(strings.TrimSpace(text)) {
			found = append(found, p.File.Diagnose(pos, dsl.Warning, fmt.Sprintf(
				"a cell that holds %q is always read as missing: test for it with `is missing`, or spell the value otherwise here and in the cohort", text)))
		}
	}
	for _, s := range program.Statements[*dsl.Input](p.File) {
		for _, level := range s.Levels {
			warn(level.Pos, level.Text)
		}
	}
	compare := func(input, constant dsl.Expr) {
		x, y := p.NodeOf[input], p.NodeOf[constant]
		if x.Op == program.Read && x.Type == dsl.Text && p.Inputs[x.Index].Levels == nil && y.Op == program.Const && y.Value.Known() {
			warn(constant.Start(), y.Name)
		}
	}
	for e := range p.NodeOf { // Check sorts what is found
		switch e := e.(type) {
		case *dsl.In:
			for _, member := range e.List {
				compare(e.X, member)
			}
		case *dsl.Chain:
			if link := e.Links[0]; link.Op == "=" || link.Op == "!=" {
				compare(e.X, link.Y)
				compare(link.Y, e.X)
			}
		}
	}
	return found
}
