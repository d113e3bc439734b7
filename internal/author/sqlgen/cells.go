package sqlgen

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// typedCells holds templates that spell a cell as package cohort spells the same cell of a Parquet file,
// where the engine's own text differs: 1 for 1.0, 10000000 for 1.0E7, and an instant in UTC. The table's
// types are not known, so each must compile for a column of any type, and works on the cell's text.
type typedCells struct {
	isFraction string // whether the type is a binary or a decimal fraction
	fraction   string // such a number with no exponent, and no zeros after its last decimal
	// moments is the WHEN … THEN … of each type of timestamp. It gives UTC, and midnight as a bare day.
	moments string
}

const (
	spareZeros = `'([.][0-9]*[1-9])0+$|[.]0+$'`
	midnight   = `' 00:00:00$'`
)

func postgresCells() typedCells {
	const kind, text = "pg_typeof(coalesce(@1, NULL))", "CAST(@1 AS text)" // coalesce turns a domain into its base type
	return typedCells{
		isFraction: kind + " IN ('float4'::regtype, 'float8'::regtype, 'numeric'::regtype)",
		fraction:   "regexp_replace(CASE WHEN " + text + " ~ 'e' THEN CAST(CAST(" + text + " AS numeric) AS text) ELSE " + text + " END, " + spareZeros + `, E'\\1')`,
		moments: "WHEN " + kind + " = 'timestamp'::regtype THEN regexp_replace(" + text + ", " + midnight + ", '') " +
			"WHEN " + kind + " = 'timestamptz'::regtype THEN regexp_replace(CAST(CAST(" + text + " AS timestamptz) AT TIME ZONE 'UTC' AS text), " + midnight + ", '') ",
	}
}

// SQLite has no type for timestamps.
func sqliteCells() typedCells {
	return typedCells{
		isFraction: "typeof(@1) = 'real'",
		fraction: "CASE WHEN @1 = CAST(@1 AS INTEGER) THEN CAST(CAST(@1 AS INTEGER) AS TEXT) " +
			"WHEN abs(@1) BETWEEN 1e-7 AND 1e-4 THEN rtrim(printf('%.19f', @1), '0') ELSE CAST(@1 AS TEXT) END",
	}
}

func sparkCells() typedCells {
	const text = "CAST(@1 AS STRING)"
	// Only to_json both takes any type and can be told a zone.
	const inUTC = "get_json_object(to_json(named_struct('v', @1), map('timeZone', 'UTC', 'timestampFormat', 'yyyy-MM-dd HH:mm:ss.SSSSSS')), '$.v')"
	return typedCells{
		isFraction: "typeof(@1) RLIKE '^(float|double|decimal)'",
		// Outside ANSI mode a decimal zero is written as 0E-23.
		fraction: "regexp_replace(" + asDecimal("STRING") + ", " + spareZeros + " || '|(?<=^0)E-23', '$1')",
		moments: "WHEN typeof(@1) = 'timestamp_ntz' THEN regexp_replace(" + text + ", " + midnight + ", '') " +
			"WHEN typeof(@1) = 'timestamp' THEN regexp_replace(regexp_replace(" + inUTC + ", " + spareZeros + ", '$1'), " + midnight + ", '') ",
	}
}

func duckdbCells() typedCells {
	const text = "CAST(@1 AS VARCHAR)"
	return typedCells{
		isFraction: "typeof(@1) ~ 'FLOAT|DOUBLE|DECIMAL.*'",
		fraction:   "regexp_replace(" + asDecimal("VARCHAR") + ", " + spareZeros + `, '\1')`,
		moments: "WHEN typeof(@1) = 'TIMESTAMP WITH TIME ZONE' THEN regexp_replace(CAST(make_timestamp(epoch_us(try_cast(" + text + " AS TIMESTAMPTZ))) AS VARCHAR), " + midnight + ", '') " +
			"WHEN typeof(@1) LIKE 'TIMESTAMP%' THEN regexp_replace(" + text + ", " + midnight + ", '') ",
	}
}

// asDecimal writes a number with no exponent. It goes by way of text, so that a float keeps its shortest digits.
// The first type holds all 17 digits of any double from 1e-7 to 1e15, and the second holds long ids and codes.
func asDecimal(textType string) string {
	text := "CAST(@1 AS " + textType + ")"
	via := func(decimal string) string {
		return "CAST(try_cast(" + text + " AS " + decimal + ") AS " + textType + "), "
	}
	return "coalesce(" + via("DECIMAL(38, 23)") + via("DECIMAL(38, 15)") + text + ")"
}

// cell makes a column of an input's cell as text. It fills one template, since no part of an expression
// on the table can be left to a later layer.
func (g *generator) cell(in *program.Input) expr {
	fractions, otherwise := "WHEN "+g.typed.isFraction+" THEN "+g.typed.fraction+" ", g.trim
	var cases string
	switch in.Type {
	case dsl.Flag:
		cases = fractions
	case dsl.Number:
		cases, otherwise = g.typed.moments, "replace("+g.trim+", '%', 'e-2')"
		if g.exact != "" {
			cases += "WHEN " + g.exact + " THEN @1 "
		}
	case dsl.Date:
		cases = g.typed.moments + fractions
	default:
		cases = g.typed.moments + "WHEN " + g.typed.isFraction + " THEN " + g.asWritten(in, g.typed.fraction) + " "
	}
	source := g.source(program.ColumnOf(in.Name, in.Column, g.opt.Inputs))
	return g.fromTable("cell", g.fill("CASE "+cases+"ELSE "+otherwise+" END", source))
}

// asWritten extends a template that spells a number, so that it gives 1.0 or 2.50 where that is the only
// way in which the guideline writes it for this input. A region learned from a CSV export has such texts.
func (g *generator) asWritten(in *program.Input, template string) string {
	texts := names.Of(slices.Concat(in.Levels, comparedWith(g.program, in.Node)), names.Fold)
	var cases string
	for _, text := range texts {
		short := strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
		if v, ok := literal.Number(text); ok && strings.Contains(text, ".") && literal.Format(v) == short && !slices.Contains(texts, short) {
			cases, texts = cases+" WHEN '"+short+"' THEN '"+text+"'", append(texts, short)
		}
	}
	if cases == "" {
		return template
	}
	return "CASE " + template + cases + " ELSE " + template + " END"
}

// comparedWith returns the constant texts with which a node is compared, under its own name or another.
func comparedWith(p *program.Program, node *program.Node) []string {
	defined := func(n *program.Node) *program.Node {
		for n.Op == program.Define {
			n = n.Args[0]
		}
		return n
	}
	var texts []string
	for _, n := range p.Nodes {
		compares := n.Op == program.Equal || n.Op == program.NotEqual || n.Op == program.In
		if !compares || !slices.ContainsFunc(n.Args, func(a *program.Node) bool { return defined(a) == node }) {
			continue
		}
		for _, a := range n.Args {
			if a := defined(a); a.Op == program.Const {
				texts = append(texts, a.Value.Text)
			}
		}
	}
	return texts
}
