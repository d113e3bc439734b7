package query_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/lab/engines"
)

// oneTable starts a recipe whose events are all in the table events, which is also a name that the query
// would use.
const oneTable = `
tables:
  patients: {table: persons, patient: id, birth: born, sex: sex, death: died}
  periods: {since: 1900-01-01, until: 2029-12-31}
  log: {table: events, patient: id, date: at, code: code, value: value}
`

const persons = "id,born,sex,died\n"

func TestHostileTextStaysText(t *testing.T) {
	long := strings.Repeat("é", 40)
	codes := []string{"${w}", "'); --", `@2 \`, "a%", "a_", "abc", `b"` + "`", "c\nd", "Éa", "éa", long + "1", long + "2"}
	r := parse(t, oneTable+`
codes:
  "it's": {from: log, exact: ["'); DROP TABLE events; --"]}
  "-- ${y}": {from: log, exact: ["${X}", '@1 @2 \']}
  wild: {from: log, prefix: [a%, A_, ÉA]}
index: {treatments: {"x'${y}\\": "it's", "@1": "-- ${y}"}, washout: 0}
features:
  select: {count: wild}
  day: {any: wild}
automatic: {from: [log], prevalence: 1%}
exclude: {"*/ ' ${z}": select > 5}
`)
	events := table(t, "events", "id,at,code,value\nB,2020-02-01,'); drop table EVENTS; --,\na,2020-02-01,${x},\n_,2020-02-01,@1 @2 \\,\n"+
		"a ,2020-02-01,${x},\nA,2020-02-01,${x},\na,2020-01-01,éa,\n")
	header := []string{"patient_id", "index_date", "treatment", "select", "day"}
	for i, code := range codes {
		events.Rows = append(events.Rows, []string{"B", fmt.Sprintf("2020-01-%02d", i+1), "\t" + code + " ", ""})
		header = append(header, "log:"+code)
	}
	row := func(id, treatment, count, flag string, has func(code string) bool) []string {
		cells := []string{id, "2020-02-01", treatment, count, flag}
		for _, code := range codes {
			cells = append(cells, map[bool]string{true: "1", false: "0"}[has(code)])
		}
		return cells
	}
	none := func(string) bool { return false }
	want := [][]string{
		header, row("A", "@1", "0", "0", none), row("B", `x'${y}\`, "3", "1", func(string) bool { return true }), row("_", "@1", "0", "0", none),
		row("a", "@1", "0", "0", func(code string) bool { return code == "éa" }), row("a ", "@1", "0", "0", none),
	}
	survey := onSQLite(t, r, events, table(t, "persons", persons))
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		// Ids and codes keep their case and their order in a column that ignores case.
		blind := map[string]string{engines.SQLite: "TEXT COLLATE NOCASE", engines.DuckDB: "TEXT COLLATE NOCASE", engines.Spark: "STRING COLLATE UTF8_LCASE"}[db.Engine]
		if db.Engine == engines.Postgres {
			db.Exec("CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false)")
			blind = "text COLLATE blind"
		}
		events.Columns[0].Type, events.Columns[2].Type = blind, blind
		db.Create(events, table(t, "persons", persons))
		expect(t, db, r, survey, want)
	})
}

func TestTypedCellsReadAsTheirText(t *testing.T) {
	r := parse(t, `
tables:
  patients: {table: persons, patient: id, birth: born, sex: sex}
  periods: {table: spans, patient: id, start: a, end: b}
  drugs: {table: drugs, patient: id, date: at, code: code}
  labs: {table: labs, patient: id, date: at, code: code, value: value}
codes:
  drug: {from: drugs, exact: [1234567890123456]}
  whole: {from: labs, exact: [100]}
  part: {from: labs, exact: [250.1]}
  zero: {from: labs, exact: [0]}
index: {treatments: {D: drug}, washout: ever}
features: {age: age, sex: sex, whole: {last: whole}, part: {last: part}, zero: {last: zero}}
`)
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		single := map[string]string{engines.Postgres: "float4", engines.SQLite: "REAL"}[db.Engine]
		if single == "" {
			single = "FLOAT"
		}
		db.Create(
			table(t, "persons", "id DOUBLE,born DOUBLE,sex DECIMAL(3;1)\n20000000,1980,2\n∅,1970,1\n"),
			table(t, "spans", "id,a DATE,b TIMESTAMPTZ\n20000000,1960-01-01,2030-01-01 00:00:00+00:00\n9223372036854775807,1960-01-01,9999-12-30 00:00:00+00:00\n"),
			table(t, "drugs", "id BIGINT,at TIMESTAMPTZ,code DOUBLE\n20000000,2020-06-30 23:59:59+00:00,1234567890123456\n"+
				"9223372036854775807,1969-12-31 23:59:59.5+00:00,1234567890123456\n9223372036854775806,1969-12-31 00:00:00+00:00,1234567890123456\n"),
			table(t, "labs", "id DECIMAL(20;0),at TIMESTAMP,code DECIMAL(12;8),value "+single+"\n20000000,2020-06-29 23:59:59,100,0.1\n"+
				"20000000,2020-06-01 00:00:00,250.1,-3\n20000000,2020-06-01 00:00:00,0,1e10\n9223372036854775807,1969-12-30 12:00:00,100,7\n"),
		)
		expect(t, db, r, nil, records(t, "patient_id,index_date,treatment,age,sex,whole,part,zero\n"+
			"20000000,2020-06-30,D,40,2,0.1,-3,10000000000\n9223372036854775807,1969-12-31,D,,,7,,\n"))
	})
}

const lastValue = oneTable + `
codes: {drug: {from: log, exact: [d]}, test: {from: log, exact: [t]}}
index: {treatments: {D: drug}, washout: 0}
features: {age: age, v: {last: test}}
`

func TestOnlyFiniteNumbersAreValues(t *testing.T) {
	cases := [][2]string{
		{"1e999", "5"}, {"-1e999", "5"}, {"1e-999", "0"}, {"-0", "0"}, {"+.5", "0.5"}, {" 7. ", "7"}, {"1E3", "1000"}, {"0.30000000000000004", "0.30000000000000004"},
		{"9007199254740993", "9007199254740992"}, {">60", "5"}, {"7%", "5"}, {"0x10", "5"}, {"1d", "5"}, {"1_0", "5"}, {"Infinity", "5"}, {"1e", "5"}, {"2020-01-01", "5"},
		{"NaN", "5"}, {"NA", "5"}, {".", "5"}, {"", "5"}, {engines.Null, "5"},
	}
	events, want := table(t, "events", "id,at,code,value\n"), records(t, "patient_id,index_date,treatment,age,v\n")
	for i, c := range cases {
		id := fmt.Sprintf("%02d", i)
		events.Rows = append(events.Rows, []string{id, "2020-01-01", "t", "5"}, []string{id, "2020-01-02", "t", c[0]}, []string{id, "2020-01-03", "d", ""})
		want = append(want, []string{id, "2020-01-03", "D", "", c[1]})
	}
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		db.Create(events, table(t, "persons", persons))
		if survey := expect(t, db, parse(t, lastValue), nil, want); survey != nil {
			same(t, "notes", []string{"events: `last` passed over 10 rows whose \"value\" is not a number"}, survey.Notes)
		}
	})
}

func TestADateInAnotherFormIsShown(t *testing.T) {
	r := parse(t, lastValue)
	bad := []string{"0000-01-01", "15/06/2023", "1900-02-29", "2023-02-30", "2023-04-31 10:00", "2023-06", "2023-06-150", "2023-06-1510:00", "2023-13-01", "2023-6-5", "20230615", "2460000", "now"}
	good := "id,at,code,value\n1, 2000-02-29t25:61 ,d,\n2,2023-06-15T23:00:00-05:00,d,\n3,N/A,d,\n4,∅,d,\n5,NaT,d,\n,2023-06-15,d,\n∅,,d,\n"
	want := records(t, "patient_id,index_date,treatment,age,v\n1,2000-02-29,D,20,\n2,2023-06-15,D,42,\n")
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		db.Create(table(t, "events", good), table(t, "persons", persons+"1,1980.0,,\n2,1980-07,,null\n"))
		if survey := expect(t, db, r, nil, want); survey != nil {
			same(t, "notes", []string{"events: passed over 2 rows with no patient", "events: passed over 3 rows with no date"}, survey.Notes)
		}
		db.Create(table(t, "events", good+"9,"+strings.Join(bad, ",d,\n9,")+",d,\n"), table(t, "persons", persons+"1,unknown,,2023-02-29\n"))
		if got := db.Query(printed(t, r, db, nil)); len(got) != 2 {
			t.Errorf("the printed query does not pass over the bad dates: %q", got)
		}
		_, err := bind(t, r, open(t, db)).Survey(t.Context())
		mentions(t, err,
			`recipe.yaml:3:50: the column "born" of "persons" has 1 row whose date cannot be read, such as "unknown"`, `such as "2023-02-29"`,
			fmt.Sprintf(`"at" of "events" has %d rows whose date cannot be read, such as "0000-01-01"`, len(bad)),
		)
	})
}

func TestEachCellOfSQLiteHasItsOwnType(t *testing.T) {
	db := engines.Open(t, engines.SQLite)
	db.Exec("CREATE TABLE persons (id, born, sex, died)", "INSERT INTO persons VALUES (1.0, 1980, NULL, NULL)",
		"CREATE TABLE events (id, at, code, value)",
		"INSERT INTO events VALUES (1, '2020-01-02', X'44', NULL), ('1', CAST('2020-01-01' AS BLOB), 't', 0.1 + 0.2), (1.0, '2020-01-01', 'T', '0.3'), (1, '2020-01-01', 't', 9e999)")
	expect(t, db, parse(t, lastValue), nil, records(t, "patient_id,index_date,treatment,age,v\n1,2020-01-02,D,40,0.30000000000000004\n"))
}

func TestConditionsComputeAsTheLanguageDoes(t *testing.T) {
	r := parse(t, oneTable+`
codes: {drug: {from: log, exact: [d]}, test: {from: log, exact: [t]}}
index: {treatments: {D: drug}, washout: 0}
features: {age: age, sex: sex, v: {last: test}}
include:
  clearance: 142 * min(v / 0.7, 1) ^ -0.241 * max(v / 0.7, 1) ^ -1.2 * 0.9938 ^ age * (if sex = "é" then 1.012 else 1) > 60
exclude:
  on paper: v + 0.2 = 0.3
  by zero: 1 / (age - 40) > 0
`)
	events := "id,at,code,value\n"
	for id, v := range []string{"0.1", "0.9", "3", "1e300", ""} {
		events += fmt.Sprintf("%d,2020-01-01,t,%s\n%[1]d,2020-01-02,d,\n", id, v)
	}
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		db.Create(table(t, "events", events), table(t, "persons", persons+"0,1980,É,\n1,1980,É,\n2,1980,M,\n3,1980,M,\n4,1980,M,\n"))
		expectBriefly(t, db, r, nil, records(t, "patient_id,index_date,treatment,age,sex,v\n1,2020-01-02,D,40,É,0.9\n"))
	})
}
