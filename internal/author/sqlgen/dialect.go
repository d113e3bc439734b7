package sqlgen

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
)

// A Dialect is what differs between engines. In a template, @1 stands for the argument.
type Dialect struct {
	Name string

	identifierOf, stringOf func(string) (sql string, ok bool)
	textType, numberType   string
	numberSuffix           string // makes a literal a double
	least, greatest        string
	// barrier ends a layer, and stops the optimiser from inlining its expressions into the next.
	barrier string
	// materialize follows AS, and makes the engine plan and run a layer on its own.
	materialize string
	// traps is set if arithmetic with no finite result stops the query, and does not give infinity or NaN.
	traps bool
	// maxSearched is the most constants that are written as a list in square brackets. DuckDB makes a join
	// of each IN (…) of constants, and the joins of a hundred inputs take it gigabytes.
	maxSearched int
	// seal surrounds the query's results, and keeps a filter on them from being copied into the layers.
	seal [2]string
	// depth is the setting that limits how many layers a query can have, if there is one.
	depth depthLimit

	typed    typedCells
	trim     string // template: a cell as text, less its outer spaces
	floor    string // template: rounded down, and still a double
	exact    string // template: whether a cell is a double whose text would lose digits; or ""
	number   string // template: text as a number, and anything else as NULL
	moment   string // template: a day of ISO 8601 and any time after it, as days since 1970 in UTC; or NULL
	date     string // template: as moment, in whole days
	shortest string // template: a number of up to six digits as text
}

// exponent is the numberSuffix of an engine that takes any number with an exponent for a double.
const exponent = "e0"

const (
	numberPattern = `'^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,3})?$'`

	// dayPattern matches only the days that the calendar has, since a cast of any other stops PostgreSQL.
	// The year 0 is tested apart, by noYear, as DuckDB's patterns cannot look ahead.
	dayPattern = `(?:[0-9]{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)` +
		`|(?:[0-9]{2}` + leapPattern + `|` + leapPattern + `00)-02-29)`
	leapPattern   = `(?:0[48]|[2468][048]|[13579][26])`
	clockPattern  = `[T ](?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:[.][0-9]{1,9})?)?`
	offsetPattern = ` ?[+-](?:0[0-9]|1[0-4])(?::?[0-5][0-9])?`
	localPattern  = `'^` + dayPattern + `(?:` + clockPattern + `Z?)?$'`
	zonedPattern  = `'^` + dayPattern + clockPattern + offsetPattern + `$'`
	momentPattern = `'^` + dayPattern + `(?:` + clockPattern + `(?:Z|` + offsetPattern + `)?)?$'`
	noYear        = "WHEN substr(@1, 1, 4) = '0000' THEN NULL "
)

func dialects() []*Dialect { return []*Dialect{postgres(), sqlite(), spark(), duckdb()} }

func postgres() *Dialect {
	return &Dialect{
		Name: "postgres", identifierOf: postgresIdentifier, stringOf: postgresString,
		textType: "text", numberType: "float8", numberSuffix: "::float8", least: "least", greatest: "greatest",
		barrier: " OFFSET 0", materialize: " MATERIALIZED", traps: true, floor: "floor(@1)",
		typed:  postgresCells(),
		trim:   `btrim(CAST(@1 AS text), E' \t\n\r' || chr(160))`,
		number: "CASE WHEN @1 ~ " + numberPattern + " THEN CAST(@1 AS float8) END",
		moment: "CASE " + noYear + "WHEN @1 ~ " + momentPattern +
			" THEN date_part('epoch', CAST(@1 || CASE WHEN @1 ~ ':.*[Z+-]' THEN '' ELSE ' Z' END AS timestamptz)) / 86400 END",
		date: "CAST(CASE " + noYear + "WHEN @1 ~ " + localPattern + " THEN CAST(substr(@1, 1, 10) AS date) " +
			"WHEN @1 ~ " + zonedPattern + " THEN CAST(CAST(@1 AS timestamptz) AT TIME ZONE 'UTC' AS date) END - DATE '1970-01-01' AS float8)",
		shortest: "CAST(@1 AS text)",
	}
}

func sqlite() *Dialect {
	const (
		// Adding no days turns 30 February into March.
		isDay = "substr(@1, 1, 4) <> '0000' AND date(substr(@1, 1, 10), '+0 days') = substr(@1, 1, 10)"
		// An offset must be given the form +01:00.
		days = "coalesce(julianday(@1), julianday(@1 || ':00'), julianday(substr(@1, 1, length(@1) - 2) || ':' || substr(@1, -2))) - 2440587.5"
	)
	return &Dialect{
		Name: "sqlite", identifierOf: standardIdentifier, stringOf: sqliteString,
		textType: "TEXT", numberType: "REAL", least: "min", greatest: "max",
		barrier: " LIMIT -1 OFFSET 0", floor: "floor(@1)",
		typed: sqliteCells(),
		trim:  "trim(CAST(@1 AS TEXT), char(32, 9, 10, 13, 160))",
		exact: "typeof(@1) = 'real'",
		// The comparison turns its right side into a number only if all of the text is one.
		number: "CASE WHEN CAST(@1 AS REAL) = @1 THEN CAST(@1 AS REAL) END",
		// A Julian day is exact to the millisecond.
		moment:   "CASE WHEN " + isDay + " THEN round((" + days + ") * 86400000) / 86400000 END",
		date:     "CASE WHEN " + isDay + " THEN floor(" + days + ") END",
		shortest: "printf('%.6g', @1)",
	}
}

func spark() *Dialect {
	days := "unix_micros(try_cast(" + inFull("$1:00$2") + " AS TIMESTAMP)) / 86400000000D"
	return &Dialect{
		Name: "spark", identifierOf: sparkIdentifier, stringOf: sparkString,
		textType: "STRING", numberType: "DOUBLE", numberSuffix: "D", least: "least", greatest: "greatest",
		// Spark needs no barrier: it does not merge projections if that would repeat work. But it does
		// push a filter through them, whatever that repeats, and only a generator of rows stops it.
		seal: [2]string{" inline(array(struct(", ")))"},
		// Its analyser takes up to three rounds to resolve a layer.
		depth:  depthLimit{setting: "spark.sql.analyzer.maxIterations", usual: 100, perLayer: 3},
		floor:  "CASE WHEN abs(@1) < 1e18D THEN CAST(floor(@1) AS DOUBLE) ELSE @1 END",
		typed:  sparkCells(),
		trim:   `btrim(CAST(@1 AS STRING), ' \t\n\r\u00a0')`,
		number: "CASE WHEN @1 RLIKE " + numberPattern + " THEN try_cast(@1 AS DOUBLE) END",
		moment: "CASE " + noYear + "WHEN @1 RLIKE " + momentPattern + " THEN " + days + " END",
		date: "CAST(CASE " + noYear + "WHEN @1 RLIKE " + localPattern + " THEN unix_date(try_cast(substr(@1, 1, 10) AS DATE)) " +
			"WHEN @1 RLIKE " + zonedPattern + " THEN floor(" + days + ") END AS DOUBLE)",
		shortest: "regexp_replace(format_string('%.6g', @1), '(?:([.][0-9]*[1-9])|[.])0+(?=e|$)', '$1')",
	}
}

func duckdb() *Dialect {
	days := "epoch(try_cast(" + inFull(`\1:00\2`) + " AS TIMESTAMPTZ)) / 86400"
	return &Dialect{
		Name: "duckdb", identifierOf: standardIdentifier, stringOf: duckdbString,
		// DuckDB reads 0.1 as an exact decimal, and 0.1e0 as a double.
		textType: "VARCHAR", numberType: "DOUBLE", numberSuffix: exponent, least: "least", greatest: "greatest",
		barrier: " OFFSET 0", floor: "floor(@1)", maxSearched: 200,
		depth:  depthLimit{setting: "max_expression_depth", usual: 1000, perLayer: 3},
		typed:  duckdbCells(),
		trim:   "trim(CAST(@1 AS VARCHAR), ' ' || chr(9) || chr(10) || chr(13) || chr(160))",
		number: "CASE WHEN @1 ~ " + numberPattern + " THEN try_cast(@1 AS DOUBLE) END",
		moment: "CASE " + noYear + "WHEN @1 ~ " + momentPattern + " THEN " + days + " END",
		date: "CAST(CASE " + noYear + "WHEN @1 ~ " + localPattern + " THEN try_cast(substr(@1, 1, 10) AS DATE) - DATE '1970-01-01' " +
			"WHEN @1 ~ " + zonedPattern + " THEN floor(" + days + ") END AS DOUBLE)",
		shortest: "printf('%.6g', @1)",
	}
}

// inFull returns a template that gives text of momentPattern its seconds and, with no space before it, an
// offset: without them Spark and DuckDB refuse it, or take it for local time. withSeconds is how the engine
// writes the replacement "group 1, :00, group 2".
func inFull(withSeconds string) string {
	const zoned = "CASE WHEN length(@1) = 10 THEN @1 || ' 00:00Z' WHEN translate(substr(@1, 12), 'Z+-', '') = substr(@1, 12) THEN @1 || 'Z' " +
		"ELSE replace(replace(@1, ' +', '+'), ' -', '-') END"
	return "regexp_replace(" + zoned + ", '^(.{11}[0-9]+:[0-9]+)([Z+-])', '" + withSeconds + "')"
}

// Dialects lists the dialects' names.
func Dialects() []string {
	return names.Of(dialects(), func(d *Dialect) string { return d.Name })
}

// Find returns the dialect of that name, or nil.
func Find(name string) *Dialect {
	for _, d := range dialects() {
		if strings.EqualFold(name, d.Name) {
			return d
		}
	}
	return nil
}

func (b *builder) identifier(name string) string { return b.spell("name", name, b.identifierOf) }

func (b *builder) text(s string) expr { return atom(b.spell("text", s, b.stringOf)) }

func (b *builder) spell(kind, s string, quote func(string) (string, bool)) string {
	sql, ok := quote(s)
	if !ok || strings.ContainsRune(s, 0) {
		b.fail(fmt.Errorf("the %s %q cannot be written in %s: change it", kind, s, b.Name))
	}
	return sql
}

// double returns a literal that is never taken for an integer or an exact decimal.
func (b *builder) double(v float64) expr {
	sql := strconv.FormatFloat(v, 'g', -1, 64)
	switch {
	case b.numberSuffix == "" && !strings.ContainsAny(sql, ".e"):
		sql += ".0"
	case b.numberSuffix != exponent || !strings.Contains(sql, "e"):
		sql += b.numberSuffix
	}
	e := atom(sql)
	e.open = sql[0] == '-'
	return e
}

func enclose(s, quote string) string {
	return quote + strings.ReplaceAll(s, quote, quote+quote) + quote
}

func printable(s string) bool { return safe.Line(s) == s }

// escapeHidden doubles backslashes, and writes unprintable characters and those in also as codes in
// format.
func escapeHidden(s, format, also string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '\\':
			b.WriteString(`\\`)
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || strings.ContainsRune(also, r):
			fmt.Fprintf(&b, format, r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

func standardIdentifier(name string) (string, bool) { return enclose(name, `"`), true }

func postgresIdentifier(name string) (string, bool) {
	if printable(name) {
		return standardIdentifier(name)
	}
	return "U&" + enclose(escapeHidden(name, `\%04x`, ""), `"`), true
}

// postgresString means the same whatever standard_conforming_strings is.
func postgresString(s string) (string, bool) {
	if escaped := escapeHidden(s, `\u%04x`, ""); escaped != s {
		return "E" + enclose(escaped, "'"), true
	}
	return enclose(s, "'"), true
}

func sqliteString(s string) (string, bool) {
	if printable(s) {
		return enclose(s, "'"), true
	}
	return fmt.Sprintf("CAST(X'%x' AS TEXT)", s), true
}

func duckdbString(s string) (string, bool) {
	if printable(s) {
		return enclose(s, "'"), true
	}
	return fmt.Sprintf("decode(from_hex('%x'))", s), true
}

// Spark replaces ${…} anywhere in a statement before it parses it, and a name has no escape for that.
func sparkIdentifier(name string) (string, bool) {
	return enclose(name, "`"), !strings.Contains(name, "${")
}

// In Spark a backslash escapes, and a doubled quote ends one string and starts the next.
func sparkString(s string) (string, bool) {
	return "'" + strings.ReplaceAll(escapeHidden(s, `\u%04x`, "$"), "'", `\'`) + "'", true
}
