package query

import (
	"strings"

	"github.com/opekit/opekit/internal/author/sqlgen"
)

// An engine holds the templates that a cohort's query needs beyond its dialect's. In each, @1 and @2
// stand for the arguments. None can stop a query, whatever a cell holds.
type engine struct {
	bytewise string // makes text compare byte by byte, whatever its column's collation
	lower    string // folds the ASCII letters of such text, and no others

	anyDate   string // a cell of unknown type as something whose text starts with its day
	utcDate   string // an instant's day in UTC, as a DATE; or "" if the engine has no typed dates
	dayOfDate string // a DATE as days since 1970; NULL outside the years 1 to 9999
	dayOfText string // YYYY-MM-DD and any time after it, as days since 1970; or NULL
	// dayOfChecked is a faster dayOfText for text that is known to be a date or a spelling of missing; or "".
	dayOfChecked string
	dateOfDay    string // days since 1970 as YYYY-MM-DD

	isExact string // whether a cell is a double whose text would lose digits; or ""
	number  string // text as a finite double with no sign on its zero; or NULL

	shown string // a double as a number that the engine's own program prints with no ".0"; or ""

	// plainlyDate and plainlyNumber are cheap tests of a raw cell that hold for nearly all good ones, and for
	// no bad one; or "". They spare the audit most of its work, and run only on the embedded SQLite.
	plainlyDate, plainlyNumber string

	filters  bool   // an aggregate is faster with FILTER than around a CASE
	distinct string // aggregate: the number of different values
	// pair makes of a day and a value something whose max is the last day's greatest value, and second
	// takes that value from it. Both are "" if the engine has no such type.
	pair, second string
	collect      string // aggregate: the different codes
	contains     string // whether the code @2 is among the collected @1

	// guess wraps a filter. PostgreSQL takes each test of an expression to keep 0.5% of the rows, soon
	// expects one row, and then joins by nested loops in quadratic time. A coalesce is taken to keep half.
	guess string
	// eventsFirst is set if a join must be written with the events as its outer loop. SQLite joins only
	// by nested loops over an index that it builds, which should be of the episodes, as they are fewer.
	eventsFirst bool
	// streamed follows the AS of an expression with one reader. SQLite would store its rows if that reader
	// had several.
	streamed string
	// sealed keeps a filter on a column from being copied, whatever that repeats, into the expressions that
	// made the column; or is "" if the dialect's barrier does that.
	sealed string

	maxName int // the most bytes in a column's name; 0 if there is no limit
}

const (
	// afterDay lists what can follow a day: nothing, a time or a zone.
	afterDay = "substr(@1, 11, 1) IN ('', ' ', 'T', 't', 'Z', '+', '-') AND substr(@1, 1, 4) <> '0000'"
	// calendarDay is a literal pattern for the first ten characters of a date.
	calendarDay = "'^" + sqlgen.DayPattern + "$'"
	inCalendar  = "@1 BETWEEN DATE '0001-01-01' AND DATE '9999-12-31'"
	asciiLower  = "translate(@1, 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz')"
	// maxFinite is just under the largest double, whose digits not every engine reads exactly.
	maxFinite = "1.797e308"
)

func engineOf(d *sqlgen.Dialect) engine {
	switch d.Name {
	case "sqlite":
		return sqlite()
	case "spark":
		return spark()
	case "duckdb":
		return duckdb()
	}
	return postgres()
}

func sqlite() engine {
	return engine{
		bytewise: "@1 COLLATE BINARY", lower: "lower(@1)",
		anyDate: "@1",
		// Adding no days turns 30 February into March.
		dayOfText: "CASE WHEN date(substr(@1, 1, 10), '+0 days') = substr(@1, 1, 10) AND @1 >= '0001' " +
			"AND (length(@1) = 10 OR substr(@1, 11, 1) IN (' ', 'T', 't', 'Z', '+', '-')) " +
			"THEN CAST(julianday(substr(@1, 1, 10)) - 2440587.5 AS INTEGER) END",
		dayOfChecked:  "unixepoch(substr(@1, 1, 10)) / 86400",
		dateOfDay:     "date(@1 + 2440587.5)",
		plainlyDate:   "(CASE length(@1) WHEN 10 THEN date(@1) = @1 ELSE date(@1) = substr(@1, 1, 10) AND substr(@1, 11, 1) IN (' ', 'T') END AND CAST(@1 AS TEXT) >= '0001')",
		plainlyNumber: "(CAST(@1 AS NUMERIC) = @1 AND CAST(@1 AS REAL) BETWEEN -1e300 AND 1e300)",
		shown:         "CASE WHEN @1 = CAST(@1 AS INTEGER) AND abs(@1) < 1e15 THEN CAST(@1 AS INTEGER) ELSE @1 END",
		isExact:       "typeof(@1) = 'real'",
		// The comparison turns its right side into a number only if all of the text is one.
		number:  "CASE WHEN CAST(@1 AS NUMERIC) = @1 AND abs(CAST(@1 AS REAL)) <= " + maxFinite + " THEN CAST(@1 AS REAL) + 0.0 END",
		filters: true, distinct: "count(DISTINCT @1)",
		// In hexadecimal, no code can hold a bracket.
		collect: "group_concat(DISTINCT '<' || hex(@1) || '>')", contains: "instr(@1, '<' || hex(@2) || '>') > 0",
		guess: "@1", eventsFirst: true, streamed: " NOT MATERIALIZED",
	}
}

func postgres() engine {
	const typeOf = "pg_typeof(coalesce(@1, NULL))" // of a domain, its base
	return engine{
		bytewise: `@1 COLLATE "C"`, lower: "lower(@1)",
		// JSON has a date in ISO 8601 whatever the session's DateStyle is.
		anyDate: "CASE WHEN " + typeOf + " = 'timestamptz'::regtype THEN to_json((to_json(@1) #>> '{}')::timestamptz AT TIME ZONE 'UTC') " +
			"ELSE to_json(@1) END #>> '{}'",
		utcDate:      "CAST(@1 AT TIME ZONE 'UTC' AS date)",
		dayOfDate:    "CASE WHEN " + inCalendar + " THEN @1 - DATE '1970-01-01' END",
		dayOfText:    "CASE WHEN substr(@1, 1, 10) ~ " + calendarDay + " AND " + afterDay + " THEN CAST(substr(@1, 1, 10) AS date) - DATE '1970-01-01' END",
		dayOfChecked: "CASE WHEN length(@1) >= 10 THEN CAST(substr(@1, 1, 10) AS date) - DATE '1970-01-01' END",
		dateOfDay:    "to_char(CAST(DATE '1970-01-01' + @1 AS timestamp), 'YYYY-MM-DD')",
		// A cast to float8 stops at underflow and overflow, so the size is first tested as a numeric.
		number: "CASE WHEN @1 ~ " + sqlgen.NumberPattern + " AND length(@1) < 10000 THEN CASE WHEN abs(@1::numeric) < 2.5e-324 THEN 0 " +
			"WHEN abs(@1::numeric) <= " + maxFinite + " THEN @1::float8 END END",
		filters: true, distinct: "count(DISTINCT @1)",
		pair: "ARRAY[@1, @2]", second: "(@1)[2]",
		collect: "array_agg(DISTINCT @1)", contains: "@2 = ANY (@1)",
		guess: "coalesce(@1, FALSE)", maxName: 63,
	}
}

func spark() engine {
	const utcDate = "date_from_unix_date(CAST(floor(unix_seconds(try_cast(@1 AS TIMESTAMP)) / 86400) AS INT))"
	return engine{
		bytewise: "@1", lower: asciiLower,
		anyDate:   "CASE WHEN typeof(@1) = 'timestamp' THEN CAST(" + strings.ReplaceAll(utcDate, "@1", "CASE WHEN typeof(@1) = 'timestamp' THEN @1 END") + " AS STRING) ELSE CAST(@1 AS STRING) END",
		utcDate:   utcDate,
		dayOfDate: "CASE WHEN " + inCalendar + " THEN unix_date(@1) END",
		dayOfText: "CASE WHEN @1 RLIKE '^[0-9]{4}-[0-9]{2}-[0-9]{2}' AND " + afterDay + " THEN unix_date(try_cast(substr(@1, 1, 10) AS DATE)) END",
		dateOfDay: "CAST(date_from_unix_date(@1) AS STRING)",
		number:    "CASE WHEN @1 RLIKE " + sqlgen.NumberPattern + " AND abs(try_cast(@1 AS DOUBLE)) <= " + maxFinite + "D THEN try_cast(@1 AS DOUBLE) + 0D END",
		// Each count(DISTINCT …) would copy every row.
		distinct: "size(collect_set(@1))",
		pair:     "named_struct('day', @1, 'value', @2)", second: "@1.value",
		collect: "collect_set(@1)", contains: "array_contains(@1, @2)",
		guess: "@1", sealed: "explode(array(@1))",
	}
}

func duckdb() engine {
	return engine{
		bytewise: `@1 COLLATE "C"`, lower: asciiLower,
		anyDate: "CASE WHEN typeof(@1) = 'TIMESTAMP WITH TIME ZONE' THEN CAST(make_timestamp(epoch_us(try_cast(CAST(@1 AS VARCHAR) AS TIMESTAMPTZ))) AS VARCHAR) " +
			"ELSE CAST(@1 AS VARCHAR) END",
		dayOfText: "CASE WHEN substr(@1, 1, 10) ~ '[0-9]{4}-[0-9]{2}-[0-9]{2}' AND " + afterDay + " THEN try_cast(substr(@1, 1, 10) AS DATE) - DATE '1970-01-01' END",
		dateOfDay: "CAST(DATE '1970-01-01' + CAST(@1 AS INTEGER) AS VARCHAR)",
		number: "CASE WHEN @1 ~ " + sqlgen.NumberPattern + " THEN CASE WHEN try_cast(@1 AS DOUBLE) = 0 THEN 0e0 " +
			"WHEN abs(try_cast(@1 AS DOUBLE)) <= " + maxFinite + " THEN try_cast(@1 AS DOUBLE) END END",
		distinct: "count(DISTINCT @1)",
		pair:     "[@1, @2]", second: "(@1)[2]",
		collect: "list(DISTINCT @1)", contains: "list_contains(@1, @2)",
		guess: "@1",
	}
}

// fill puts args in place of @1 and @2. It does not look inside them, so they may hold users' text.
func fill(template string, args ...string) string {
	pairs := []string{"@1", args[0]}
	if len(args) > 1 {
		pairs = append(pairs, "@2", args[1])
	}
	return strings.NewReplacer(pairs...).Replace(template)
}
