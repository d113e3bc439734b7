package sqlgen

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/poltest"
)

// The answers are those of math/big's exact fractions.
func TestDecimalsCompareAsOnPaper(t *testing.T) {
	cases := poltest.HardDecimals(t)
	for seed := range *rounds {
		cases = append(cases, poltest.OnPaper(t, uint64(seed), 40))
	}
	onEngines(t, func(t *testing.T, e engine) {
		var script strings.Builder
		for i, c := range cases {
			table := fmt.Sprint("p", i)
			fmt.Fprintf(&script, "%sSELECT n, recommendation FROM (%s) AS q ORDER BY n;\n",
				e.load(table, c.Table, storages()[i%3]), query(t, c.Text, Options{Dialect: e.Dialect, Table: table, Keep: []string{"n"}}))
		}
		rows := e.run(t, script.String())
		for _, c := range cases {
			for i, want := range c.Want {
				if rows[i][1] != want {
					t.Errorf("row %d: got %q, want %q\n%.140s", i, rows[i][1], want, c.Text)
				}
			}
			rows = rows[len(c.Want):]
		}
	})
}

func TestDatesInColumnsOfAnyType(t *testing.T) {
	days := []string{"2019-12-31", "2020-01-01", "2020-02-29", "1969-12-31", "2000-02-29", "1900-01-01"}
	moments := []string{"2019-12-31 23:59:59", "2020-01-01 00:00:00", "2020-01-01T14:30:00.5", "1969-12-31 12:00"}
	zoned := []string{"2019-12-31 23:30:00-01", "2020-01-01T00:30:00+01:00", "2020-01-01 00:30:00+0100", "2020-01-01T23:00:00Z"}
	var texts []string
	for _, when := range []string{
		"d >= 2020-01-01", "d <= 2019-12-31", "d in (2020-01-01, 1969-12-31)", "d - 2019-12-31 = 60", "d + 1 = 2020-01-01",
		"(2020-01-01 - d) / 365.25 >= 50", "min(d, 2020-01-01) = d", "(if d is known then d else 2020-01-01) > 2019-12-31",
	} {
		texts = append(texts, "treatments A, B\ninput d: date\nwhen "+when+" give A\notherwise give B")
	}
	missing := []string{"1900-01-01"}
	onEngines(t, func(t *testing.T, e engine) {
		for _, c := range []struct {
			sqlType string
			cells   []string
		}{
			{"date", days}, {"timestamp", days}, {"text", days}, {"timestamp", moments}, {"text", moments}, {"timestamptz", zoned}, {"text", zoned},
			{"text", []string{"2019/12/31", " 2020/01/01", "NA"}}, {"integer", []string{"20191231", "20200101"}}, {"text", []string{"2019-12", "2020-01"}},
		} {
			file, setup := "n,d\n0,\n", "CREATE TEMP TABLE patients (n integer, d "+c.sqlType+");\nINSERT INTO patients VALUES (0, NULL)"
			if e.Name == "postgres" {
				setup = "SET TIME ZONE 'Asia/Kolkata';\n" + setup
			}
			for i, cell := range c.cells {
				file, setup = file+fmt.Sprintf("%d,%s\n", i+1, cell), setup+fmt.Sprintf(", (%d, '%s')", i+1, cell)
			}
			table, err := cohort.Read(t.Context(), "p.csv", strings.NewReader(file), cohort.Options{Missing: missing})
			if err != nil {
				t.Fatal(err)
			}
			e.agreeOn(t, setup+";\n", table, missing, texts...)
		}
	})
}

func TestWhatIsNoDateIsInvalid(t *testing.T) {
	cells := []string{"2021-02-29", "1900-02-29", "2020-04-31", "2020-13-01", "0000-01-01", "01/02/2020", "43831", "now", "2020-01-01 soon", "2031-01-01"}
	onEngines(t, func(t *testing.T, e engine) {
		got := e.run(t, "CREATE TEMP TABLE p (d text);\nINSERT INTO p VALUES ('"+strings.Join(cells, "'), ('")+"');\nSELECT status, count(*) FROM ("+
			query(t, "treatments A\ninput d: date from 0001-01-01 to 2030-12-31\notherwise give A", Options{Dialect: e.Dialect, Table: "p"})+") AS q GROUP BY status")
		if diff := cmp.Diff([][]string{{"invalid", fmt.Sprint(len(cells))}}, got); diff != "" {
			t.Error(diff)
		}
	})
}
