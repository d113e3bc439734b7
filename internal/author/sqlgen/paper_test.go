package sqlgen

import (
	"fmt"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/engines"
	"github.com/opekit/opekit/internal/lab/poltest"
)

// The answers are those of math/big's exact fractions.
func TestDecimalsCompareAsOnPaper(t *testing.T) {
	onEngines(t, func(t *testing.T, e engine) {
		cases := sample(e, poltest.HardDecimals(t))
		for seed := range e.rounds() {
			cases = append(cases, poltest.OnPaper(t, uint64(seed), 40))
		}
		for k, c := range cases {
			e.load(c.Table, storages()[k%3])
			rows := e.answers(t, c.Text, nil)
			for i, want := range c.Want {
				if rows[i][2] != want {
					t.Errorf("row %d: got %q, want %q\n%.140s", i, rows[i][2], want, c.Text)
				}
			}
		}
	})
}

func TestDatesInColumnsOfAnyType(t *testing.T) {
	days := []string{"2019-12-31", "2020-01-01", "2020-02-29", "1969-12-31", "2000-02-29", "1900-01-01"}
	moments := []string{"2019-12-31 23:59:59", "2020-01-01 00:00:00", "2020-01-01T14:30:00.5", "1969-12-31 12:00"}
	zoned := []string{"2019-12-31 23:30:00-01", "2020-01-01T00:30:00+01:00", "2020-01-01 00:30:00+0100", "2020-01-01T23:00:00Z"}
	compact := []string{"20191231", "20200101"}
	texts := []string{eachCondition("input d: date",
		"d >= 2020-01-01", "d <= 2019-12-31", "d in (2020-01-01, 1969-12-31)", "d - 2019-12-31 = 60", "d + 1 = 2020-01-01",
		"(2020-01-01 - d) / 365.25 >= 50", "min(d, 2020-01-01) = d", "(if d is known then d else 2020-01-01) > 2019-12-31",
	)}
	missing := []string{"1900-01-01"}
	inEveryMode(t, func(t *testing.T, e engine) {
		for _, c := range []struct {
			sqlType string
			cells   []string
		}{
			{"DATE", days}, {"TIMESTAMP", days}, {"TEXT", days}, {"TIMESTAMP", moments}, {"TEXT", moments}, {"TIMESTAMPTZ", zoned},
			{"TEXT", append(zoned, "2020-01-01 00:30+01:00", "2020-01-01 00:30:00 +0100")},
			{"TEXT", []string{"2019/12/31", " 2020/01/01", "NA"}}, {"TEXT", []string{"2019-12", "2020-01"}},
			{"INTEGER", compact}, {"DOUBLE", compact}, {"DECIMAL(12,2)", compact},
		} {
			file := "n,d\n0,\n"
			for i, cell := range c.cells {
				file += fmt.Sprintf("%d,%s\n", i+1, cell)
			}
			table, err := cohort.Read(t.Context(), "p.csv", strings.NewReader(file), cohort.Options{Missing: missing})
			if err != nil {
				t.Fatal(err)
			}
			e.create(engines.Columns("d "+c.sqlType), oneColumn(append([]string{engines.Null}, c.cells...)...))
			e.agreeAsLoaded(t, table, missing, texts...)
		}
	})
}

func TestWhatIsNoDateIsInvalid(t *testing.T) {
	cells := []string{"2021-02-29", "1900-02-29", "2020-04-31", "2020-13-01", "0000-01-01", "01/02/2020", "43831", "now", "2020-01-01 soon", "2031-01-01"}
	inEveryMode(t, func(t *testing.T, e engine) {
		e.create(engines.Columns("d"), oneColumn(cells...))
		for _, input := range []string{"date from 0001-01-01 to 2030-12-31", "number from -1000000 to 22000"} {
			for i, row := range e.answers(t, "treatments A\ninput d: "+input+"\notherwise give A", nil) {
				if row[0] != "invalid" {
					t.Errorf("%s as a %s is %q", cells[i], input, row[0])
				}
			}
		}
	})
}
