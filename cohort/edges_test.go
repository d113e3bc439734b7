package cohort

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// The tests here are of a table's first and last rows, which may hold no patient.

func TestSummaryRows(t *testing.T) {
	const body = "id,age,drug,died\np1,50,A,0\np2,61,B,1\np3,72,A,0\np4,66,B,0\n"
	const passed, doubted = "passed over", "may be the total"
	for tail, c := range map[string]struct {
		rows int
		note string
	}{
		",62.25,,":                              {4, passed},
		",62.3,,0.25":                           {4, passed},
		",,,25%":                                {4, passed},
		",249,,1":                               {4, passed},
		"All patients,249,-,1":                  {4, passed},
		",,,\n,62,,":                            {4, passed},
		",249,,1\n,62.25,,0.25":                 {4, passed},
		"Mean,62,,\nSD,9.3,,\n,,,\nMax,72,,":    {4, `"SD"`},
		",62,,":                                 {5, doubted},
		"p5,62.25,,":                            {5, doubted},
		"p5,62.25,A,0":                          {5, ""}, // an imputed age
		",62.25,A,":                             {5, ""},
		",70,,":                                 {5, ""},
		",,,1":                                  {5, ""},
		"Max,72,,":                              {5, ""},
		"Total,55,A,1":                          {5, ""},
		"p5,=AVERAGE(B2:B5),,":                  {5, doubted},
		"p5,=AVERAGE(B2:B5),A,1":                {5, ""},
		",=MEDIAN(B2:B5),,":                     {4, passed},
		"Spread,=STDEV(B2:B5),,=COUNT(D$2:D$5)": {4, passed},
		",=SUM(D4:D4)+40,,":                     {5, ""},
	} {
		forms := []string{sheetOf(t, body+tail)}
		if !strings.Contains(tail, "=") {
			forms = append(forms, body+tail)
		}
		for _, form := range forms {
			table := read(t, form, Options{})
			if got := notes(table); table.Len() != c.rows || !strings.Contains(got, c.note) || c.note == "" && got != "" {
				t.Errorf("%q: %d rows and the notes %q; want %d and %q", tail, table.Len(), got, c.rows, c.note)
			}
		}
	}
}

// randomTable returns a few numeric columns with gaps, of the sorts whose values most often equal their
// mean or sum, and a row of their sums or means. It has no column of text to mark a row as a patient's.
func randomTable(r *rand.Rand, rows int) (text, summary string) {
	draws := []func() float64{
		func() float64 { return float64(r.IntN(2)) },
		func() float64 { return float64(1 + r.IntN(5)) },
		func() float64 { return float64(int(r.ExpFloat64())) },
		func() float64 { return float64(int(60 + 10*r.NormFloat64())) },
		func() float64 { return float64(int(100*r.ExpFloat64())) / 10 },
	}
	lines, totals, mean := make([]string, rows+1), []string{}, r.IntN(2) == 0
	for j := range 2 + r.IntN(4) {
		draw, gaps := draws[r.IntN(len(draws))], 0.1*float64(min(j, r.IntN(2)))
		sum, n := 0.0, 0.0
		lines[0] += fmt.Sprintf(",v%c", 'a'+j)
		for i := 1; i <= rows; i++ {
			lines[i] += ","
			if r.Float64() >= gaps {
				x := draw()
				lines[i], sum, n = lines[i]+fmt.Sprint(x), sum+x, n+1
			}
		}
		if mean {
			sum /= n
		}
		totals = append(totals, strconv.FormatFloat(sum, 'g', 6, 64))
	}
	return strings.ReplaceAll(strings.Join(lines, "\n")[1:], "\n,", "\n") + "\n", strings.Join(totals, ",")
}

func TestNoPatientIsTakenForASummary(t *testing.T) {
	const tables = 400
	r := rand.New(rand.NewPCG(1, 2))
	lost, doubted, missed, kept := 0, 0, 0, 0
	for range tables {
		rows := 8 + r.IntN(100)
		text, summary := randomTable(r, rows)
		honest, summed := read(t, text, Options{}), read(t, text+summary, Options{})
		lost += rows - honest.Len()
		doubted += strings.Count(notes(honest), "may be the total")
		if summed.Len() != rows {
			kept++
			missed += 1 - strings.Count(notes(summed), "may be the total")
		}
	}
	t.Logf("of %d tables: %d patients lost, %d doubted; %d summaries kept, %d with no note", tables, lost, doubted, kept, missed)
	if lost > 0 || doubted > tables/100 || missed > tables/100 || kept > tables/20 {
		t.Fail()
	}
}

func TestFurtherHeaderLines(t *testing.T) {
	const body = "62,A,yes,2020-01-05\n64,B,no,2020-02-05\n79,B,no,2020-03-05\n"
	for top, lines := range map[string]int{
		"years,,,\n":                       1,
		"Age?,Which drug?,Died?,When?\n":   1,
		",name,,\nyears,,y/n,yyyy-mm-dd\n": 2,
		"Age?,Drug?,Died?,When?\n" + strings.Repeat(`"{""ImportId"":""QID1""}",`, 3) + "x\n": 2,
		"unknown,A,,\n":                0,
		"pending,C,no,\n":              0,
		">89,C,,\n":                    0,
		",C,,\n":                       0,
		"unknown,C,maybe,2020-01-01\n": 0,
	} {
		table := read(t, "age,drug,died,seen\n"+top+body, Options{})
		got := fmt.Sprint(table.Column("age").Err())
		if lines > 0 {
			wantParts(t, got, `"age"`, "further header line", fmt.Sprintf("`skip_rows: %d`", lines))
			wantParts(t, notes(table), "t:2:", "skip_rows")
		} else if strings.Contains(got+notes(table), "skip_rows") {
			t.Errorf("%q: a patient is taken for a header: %s", top, got)
		}
	}
	wantParts(t, notes(read(t, "a,b\nA?,B?\nkg,cm\n2,3\n4,5\n", Options{Prepare: Preparation{SkipRows: 1}})), "t:3:", "`skip_rows: 2`")
	wantError(t, read(t, "age,died\nAge?,Died?\n50,yes\n60,no\n", Options{}).Column("died").Err(), "`skip_rows: 1`")
	if table := read(t, "age,kg\nyears,kg\n50,70\n60,80\n", Options{Missing: []string{"years", "kg"}}); table.Column("kg").Err() != nil || notes(table) != "" {
		t.Errorf("with the units listed as missing: %v, %q", table.Column("kg").Err(), notes(table))
	}
}
