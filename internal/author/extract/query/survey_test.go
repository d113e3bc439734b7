package query_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/author/extract/query"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/lab/engines"
)

func mentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want %s", err, part)
		}
	}
}

func TestEveryUnknownNameIsReported(t *testing.T) {
	text := strings.NewReplacer("table: labs", "table: lab", "ordered_at", "ordred_at", "sex: sex,", "sex: gender,", "table: people", "table: PEOPLE").Replace(read(t, uti+"recipe.yaml"))
	_, err := query.Bind(t.Context(), parse(t, text), folder(t, uti))
	mentions(t, err, `recipe.yaml:3:62: the table "PEOPLE" has no column "gender"; it has "mrn", "born", "sex" and "died"`,
		`no column "ordred_at"; did you mean "ordered_at"?`, `recipe.yaml:7:22: there is no table "lab"; did you mean "labs"?`)
}

func TestWhatWouldSilentlyGiveZerosIsReported(t *testing.T) {
	r := parse(t, `tables:
  patients: {table: persons, patient: id, sex: sex}
  periods: {table: spans, patient: id, start: a, end: b}
  drugs: {table: drugs, patient: id, date: at, code: code}
  stays: {table: stays, patient: id, date: at}
codes:
  drug: {from: drugs, exact: [d]}
  typo: {from: drugs, exact: [dd]}
  stay: {from: stays}
index: {treatments: {D: drug}, washout: 0}
features: {sex: sex, typo: {any: typo}, stay: {any: stay}}
`)
	drugs := table(t, "drugs", "id,at,code\n"+strings.Repeat("0,2020-01-01,x\n", 20001)+"1,2020-01-01,d\n") // past the sample
	survey := onSQLite(t, r, drugs, table(t, "persons", "id,sex\n1,F\n,M\n"), table(t, "stays", "id,at\n1.0,2019-01-01\n"),
		table(t, "spans", "id,a,b\n1,2019-01-01,2021-01-01\n1,,\n1,2019-01-01,NA\n1,2019-01-02,2019-01-01\n,,\n"))
	same(t, "notes", []string{
		"persons: passed over 1 row with no patient", "spans: passed over 1 row with no patient", "spans: passed over 1 row with no start; `since` would fill it",
		"spans: passed over 1 row with no end; `until` would fill it", "spans: passed over 1 row with an end before its start",
	}, survey.Notes)
	same(t, "warnings", []string{
		`recipe.yaml:8:3: the code set "typo" matches no row of "drugs": check its codes against the table's`,
		`recipe.yaml:5:34: no patient of "stays" is in "spans": ids must be the same text, so 12 is not 12.0 or 012`,
	}, survey.Warnings)
}

func TestOMOPNeedsOnlyTheTablesInUse(t *testing.T) {
	const start = "tables: omop\ncodes: {d: {from: drugs, exact: [7]}}\nindex: {treatments: {D: d}, washout: ever}\nautomatic: {from: [drugs], prevalence: 50%}\n"
	db := engines.Open(t, engines.SQLite)
	db.Create(table(t, "observation_period", "person_id,observation_period_start_date,observation_period_end_date\n1,2000-01-01,2030-01-01\n"),
		table(t, "drug_exposure", "person_id,drug_exposure_start_date,drug_concept_id\n1,2020-03-01,7\n1,2020-01-01,0\n1,2020-01-01,\n1,2020-01-01,8\n"))
	_, got := extract(t, bind(t, parse(t, start), open(t, db)))
	same(t, "the cohort", records(t, "patient_id,index_date,treatment,drugs:8\n1,2020-03-01,D,1\n"), got)
	mentions(t, query.Check(t.Context(), parse(t, start+"features: {age: age}\noutcomes: {o: {any: d, days: 9}}"), open(t, db)), `no table "person"`, `no table "death"`)
}

// manyCodes has one patient with n codes, and two with none.
func manyCodes(t *testing.T, n int) (events engines.Table, want [][]string) {
	events = table(t, "events", "id,at,code,value\n1,2020-02-01,d,\n2,2020-02-01,d,\n3,2020-02-01,d,\n")
	want = records(t, "patient_id,index_date,treatment\n1,2020-02-01,D\n2,2020-02-01,D\n3,2020-02-01,D\n")
	for i := range n {
		code := fmt.Sprintf("%s%04d", strings.Repeat("c", 60), i)
		events.Rows = append(events.Rows, []string{"2", "2020-01-01", code, ""})
		for j, cell := range []string{"log:" + code, "0", "1", "0"} {
			want[j] = append(want[j], cell)
		}
	}
	return events, want
}

const automatic = oneTable + "codes: {drug: {from: log, exact: [d]}}\nindex: {treatments: {D: drug}, washout: 0}\nautomatic: {from: [log], prevalence: 1%}\n"

func TestAThousandAutomaticColumns(t *testing.T) {
	r := parse(t, automatic)
	events, want := manyCodes(t, 1000)
	survey := onSQLite(t, r, events, table(t, "persons", persons))
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		db.Create(events, table(t, "persons", persons))
		expectBriefly(t, db, r, survey, want)
		if db.Engine == engines.Postgres { // which would cut every name to the same 63 bytes
			db.Exec("CREATE TABLE saved AS " + printed(t, r, db, survey))
		}
	})
}

func TestTooManyAutomaticColumnsSuggestAPrevalence(t *testing.T) {
	events, _ := manyCodes(t, 1001)
	db := engines.Open(t, engines.SQLite)
	db.Create(events, table(t, "persons", persons))
	_, err := bind(t, parse(t, automatic), open(t, db)).Survey(t.Context())
	mentions(t, err, "would add 1,001 columns", "try prevalence: 34%")
}

func TestRowsMustBeThoseThatWereCounted(t *testing.T) {
	plan := bind(t, parse(t, read(t, uti+"recipe.yaml")), folder(t, uti))
	survey, err := plan.Survey(t.Context())
	must(t, err)
	survey.Attrition[len(survey.Attrition)-1].Episodes++
	mentions(t, plan.Rows(t.Context(), survey, func([]source.Cell) error { return nil }), "the source changed", "25 episodes")
}

func TestOMOPBirthsAndDescendants(t *testing.T) {
	r := parse(t, `tables: omop
codes: {d: {from: drugs, descendants: [7], except: {descendants: [9]}}}
index: {treatments: {D: d}, washout: ever}
features: {age: age, sex: sex}
outcomes: {died: {any: death, days: [3, 30]}}
`)
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		db.Create(
			table(t, "person", "person_id,year_of_birth DECIMAL(6;2),month_of_birth,day_of_birth DOUBLE,gender_concept_id INTEGER\n1,2000,2.0,29,8532\n2,2000,NA,∅,0\n"),
			table(t, "death", "person_id,death_date\n1,2021-03-02\n2,2021-03-03\n"),
			table(t, "concept_ancestor", "ancestor_concept_id,descendant_concept_id\n7,8\n7,9\n7,10\n9,10\n"),
			table(t, "observation_period", "person_id,observation_period_start_date,observation_period_end_date\n1,2000-01-01,2030-01-01\n2,2000-01-01,2030-01-01\n"),
			table(t, "drug_exposure", "person_id,drug_exposure_start_date,drug_concept_id\n1,2021-02-28,7\n2,2021-02-28,8\n1,2020-01-01,9\n2,2020-01-01,10\n"))
		expectBriefly(t, db, r, nil, records(t, "patient_id,index_date,treatment,age,sex,died,died_days\n1,2021-02-28,D,20,F,2,2\n2,2021-02-28,D,21,,1,3\n"))
	})
}
