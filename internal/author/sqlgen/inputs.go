package sqlgen

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// readInputs makes a column of each input's value, and returns the name of the first input whose
// cell is outside its type, or NULL. The table's types are not known, so a cell is read as the
// text that an export to `ope apply` would hold.
func (g *generator) readInputs() expr {
	var refusals []branch
	for i := range g.program.Inputs {
		in := &g.program.Inputs[i]
		cell := g.cell(in)
		codes := g.missingCodes(in)
		missing := g.missing(cell, codes)
		var value expr
		switch in.Type {
		case dsl.Flag:
			value = g.flag(cell)
		case dsl.Number, dsl.Date:
			value = g.amount(in.Type, cell)
			var listed []expr
			for _, v := range missingAmounts(codes, in.Type) {
				listed = append(listed, g.double(v))
			}
			if listed != nil {
				value = g.name("v", value)
				missing = g.fill("@1 OR coalesce(@2, FALSE)", missing, g.in(value, listed...))
			}
			value = g.fill("CASE WHEN @1 BETWEEN @2 AND @3 THEN @1 END", value, g.double(max(in.Low, -maxFinite)), g.double(min(in.High, maxFinite)))
		default:
			value = g.fold(cell)
			if in.Levels != nil {
				value = g.level(in, g.name("v", value))
			}
		}
		// A flag, a number or a date is already NULL for the standard spellings of "missing".
		if in.Type == dsl.Text || len(codes) > 0 {
			value = g.fill("CASE WHEN NOT @1 THEN @2 END", missing, value)
		}
		value = g.name(in.Name, value)
		g.done[in.Node.ID] = exactly(value)
		if in.Type != dsl.Text || in.Levels != nil {
			refusals = append(refusals, branch{g.fill("@1 IS NULL AND NOT @2", value, missing), g.text(in.Name)})
		}
	}
	return g.name("invalid", g.choose(refusals, g.null(dsl.Text)))
}

// isAmong returns a template that tests for any of some plain words.
func (g *generator) isAmong(words []string) string {
	before, after := g.among(len(words))
	return "lower(@1)" + before + "'" + strings.Join(words, "', '") + "'" + after
}

// flag reads a cell as a flag, whose 1 or 0 may have any number of empty decimals. It is NULL if the cell is none.
func (g *generator) flag(cell expr) expr {
	return g.fill("CASE WHEN "+g.isAmong(append(literal.YesWords(), "1"))+" THEN TRUE WHEN "+g.isAmong(append(literal.NoWords(), "0"))+" THEN FALSE "+
		"WHEN substr(@1, 1, 2) IN ('1.', '0.') AND replace(substr(@1, 3), '0', '') = '' THEN substr(@1, 1, 1) = '1' END", cell)
}

// amount reads a cell as a number, or as a date in days since 1970. It is NULL if the cell is none. As in a
// cohort, a moment or a flag will do for a number.
func (g *generator) amount(t dsl.Type, cell expr) expr {
	if t == dsl.Number {
		return g.fill("coalesce("+g.number+", "+g.moment+", CASE WHEN "+g.isAmong(literal.YesWords())+" THEN 1 WHEN "+g.isAmong(literal.NoWords())+" THEN 0 END)", cell)
	}
	// 20240131, 2024-01 and 2024/01/31 are put in the form of ISO 8601.
	return g.fill(g.date, g.fill("CASE WHEN length(@1) = 8 AND substr(@1, 1, 2) IN ('19', '20') "+
		"THEN substr(@1, 1, 4) || '-' || substr(@1, 5, 2) || '-' || substr(@1, 7, 2) "+
		"WHEN length(@1) = 7 THEN replace(@1, '/', '-') || '-01' ELSE replace(@1, '/', '-') END", cell))
}

// level returns the level of a `one of` input that some folded text stands for, or NULL.
func (g *generator) level(in *program.Input, text expr) expr {
	var wholes []string // which text may also spell with empty decimals
	for _, level := range in.Levels {
		if level := names.Fold(level); literal.Whole(level+".0") == level {
			wholes = append(wholes, level)
		}
	}
	declared := g.in(text, g.texts(in.Levels...)...)
	if wholes == nil {
		return g.fill("CASE WHEN @1 THEN @2 END", declared, text)
	}
	branches := []branch{{declared, text}}
	for _, level := range wholes {
		length := integer(len(level) + 1)
		branches = append(branches, branch{
			g.fill("substr(@1, 1, @2) = @3 AND replace(substr(@1, @2 + 1), '0', '') = ''", text, length, g.text(level+".")), g.text(level),
		})
	}
	return g.choose(branches, atom("NULL"))
}

// missing returns whether a cell spells "not recorded", as package cohort has it. It is NULL where
// the cell is.
func (g *generator) missing(cell expr, codes []string) expr {
	test := g.fill("(@1 AND @2 <> @3) OR @2 = @4", g.in(g.fill("lower(@1)", cell), g.texts(literal.MissingSpellings()...)...),
		cell, g.text(literal.Sodium), g.text(literal.NotATime))
	listed := slices.Clone(codes)
	for _, v := range missingAmounts(codes, dsl.Number) {
		listed = append(listed, literal.Format(v), literal.Format(v)+".0")
	}
	if len(listed) == 0 {
		return test
	}
	return g.chain("OR", test, g.in(g.fold(cell), g.texts(listed...)...))
}

// missingCodes returns the study's spellings of "not recorded" for an input's column.
func (g *generator) missingCodes(in *program.Input) []string {
	codes := slices.Clone(g.opt.Missing)
	for _, column := range slices.Sorted(maps.Keys(g.opt.MissingIn)) {
		if names.Fold(column) == names.Fold(program.ColumnOf(in.Name, in.Column, g.opt.Inputs)) {
			codes = append(codes, g.opt.MissingIn[column]...)
		}
	}
	return codes
}

// missingAmounts returns the numbers or dates among the study's spellings, which match however they are
// written.
func missingAmounts(codes []string, t dsl.Type) []float64 {
	read := literal.Number
	if t == dsl.Date {
		read = literal.Date
	}
	var list []float64
	for _, text := range codes {
		if v, ok := read(text); ok && !strings.Contains(text, "%") {
			list = append(list, v)
		}
	}
	return list
}

// texts returns each different text once, folded.
func (g *generator) texts(list ...string) []expr {
	var out []expr
	seen := map[string]bool{}
	for _, text := range names.Of(list, names.Fold) {
		if !seen[text] {
			seen[text], out = true, append(out, g.text(text))
		}
	}
	return out
}

// fold puts text in lower case. SQLite's lower knows only ASCII, as does PostgreSQL's in the C
// locale, so the other letters that matter are replaced one by one.
func (g *generator) fold(e expr) expr {
	for _, r := range g.capitals {
		e = g.fill("replace(@1, @2, @3)", e, g.text(string(r)), g.text(string(unicode.ToLower(r))))
	}
	return g.fill("lower(@1)", e)
}

func capitals(p *program.Program, texts []string) []rune {
	texts = slices.Clone(texts)
	for _, in := range p.Inputs {
		texts = append(texts, in.Levels...)
	}
	for _, n := range p.Nodes {
		if n.Op == program.Const {
			texts = append(texts, n.Name)
		}
	}
	var found []rune
	for _, r := range strings.Join(texts, "") {
		small := unicode.ToLower(r)
		for other, first := r, true; r > unicode.MaxASCII && (first || other != r); other, first = unicode.SimpleFold(other), false {
			if other != small && unicode.ToLower(other) == small {
				found = append(found, other)
			}
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}
