package sqlgen

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/guidelines"
	"github.com/opekit/opekit/internal/lab/engines"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

var rounds = flag.Int("guidelines", 40, "random guidelines for each engine and storage")

func newTable(t *testing.T, columns ...*cohort.Column) *cohort.Table {
	t.Helper()
	table, err := cohort.New("patients", columns...)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// series joins n copies of a format, in which # is the copy's number.
func series(n int, format, between string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.NewReplacer("#+1", strconv.Itoa(i+1), "#", strconv.Itoa(i)).Replace(format)
	}
	return strings.Join(items, between)
}

// eachCondition returns a guideline whose recommendation shows which of the conditions hold, so that one
// query tests them all.
func eachCondition(inputs string, conditions ...string) string {
	text := "treatments " + series(len(conditions), "T#", ", ") + ", None\n" + inputs + "\n"
	for i, when := range conditions {
		text += fmt.Sprintf("define c%d = %s\navoid T%[1]d when c%[1]d is known and c%[1]d\n", i, when)
	}
	return text + "when " + series(len(conditions), "c# is known", " and ") + " give any of None, " + series(len(conditions), "T#", ", ") +
		"\notherwise give usual care"
}

// draws returns n columns, named prefix0 and so on, of the values at random.
func draws(r *rand.Rand, prefix string, n, rows int, values ...float64) []*cohort.Column {
	columns := make([]*cohort.Column, n)
	for j := range columns {
		v := make([]float64, rows)
		for i := range v {
			v[i] = values[r.IntN(len(values))]
			if r.IntN(10*n) == 0 {
				v[i] = math.NaN()
			}
		}
		columns[j] = cohort.Numbers(prefix+strconv.Itoa(j), v)
	}
	return columns
}

func TestRandomGuidelines(t *testing.T) {
	inEveryMode(t, func(t *testing.T, e engine) {
		for k, s := range storages() {
			var texts []string
			for seed := range e.rounds() {
				texts = append(texts, poltest.Guideline(uint64(3*seed+k), poltest.Options{Portable: true}))
			}
			e.agree(t, poltest.Patients(t, uint64(k), 150), s, texts...)
		}
	})
}

func TestSharesAfterManyAvoids(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	head := "treatments " + series(7, "T#", ", ") + "\ninput " + series(7, "f#", ", ") + ": flag\n" + series(6, "avoid T# when f#\n", "")
	action := func() string {
		// 16.5 of 64 is a half in the seventh digit, and the likes of it lie an ulp to either side.
		parts := strings.Fields([]string{
			"100", "50 50", "16.5 47.5 36", "0.5 63.5 36", "6.5 6.3 51.2 36", "33.3 33.3 33.4", "0.00001 9.99999 90", "10 20 30 25 15",
		}[r.IntN(8)])
		for i := range parts {
			var list []string
			for _, t := range r.Perm(7)[:1+r.IntN(3)] {
				list = append(list, "T"+strconv.Itoa(t))
			}
			all := strings.Join(list, ", ")
			parts[i] += "% (" + []string{"usual care", "usual care except " + all, list[0], list[0], "any of " + all, "any of " + all}[r.IntN(6)] + ")"
		}
		return strings.Join(parts, ", ")
	}
	var texts []string
	for range *rounds {
		texts = append(texts, head+"when f6 give "+action()+"\notherwise give "+action())
	}
	table := newTable(t, draws(r, "f", 7, 120, 0, 1)...)
	inEveryMode(t, func(t *testing.T, e engine) { e.agree(t, table, storages()[0], texts[:e.rounds()]...) })
}

func TestArithmeticWithNoFiniteResult(t *testing.T) {
	values := []float64{0, 1, -1, 2, -2, 0.5, -0.5, 3, 7, 1e200, -1e200, 1e-200, 2000, math.NaN()}
	var x, y []float64
	for _, a := range values {
		x, y = append(x, slices.Repeat([]float64{a}, len(values))...), append(y, values...)
	}
	var texts []string
	for _, e := range []string{
		"x / y", "x * y", "x ^ y", "x ^ 2", "2 ^ y", "0 ^ y", "x ^ 0", "x ^ 0.5", "x ^ -1", "log(x)", "sqrt(x)", "x / 0", "0 / y", "x * 0", "x / 2",
		"floor(x) / floor(y)", "1 / (x * y)", "x * 1e108 * 0.3 + y * 1e108 * 0.3", "x + 1 / 0", "min(x, y)", "max(x, 1 / y, 0)", "x - -1",
		"(if x > 0 then 7 else 1) / (if y > 0 then 2 else 0)", "sqrt(if true then -1 else x)", "log(x * y)",
	} {
		texts = append(texts, "treatments A, B\ninput x, y: number\ndefine v = "+e+
			"\nwhen v = 0 give A\nwhen v > 1e9 give A\nwhen v > 3.2 give A\nwhen v > 0.3 give A\nwhen v > -0.7 give A\notherwise give B")
	}
	texts = append(texts, "treatments A, B\ninput x, y: number\nwhen (x * 1.5e108 + y * 1.5e108) is missing and x = y give A\notherwise give B")
	table := newTable(t, cohort.Numbers("x", x), cohort.Numbers("y", y))
	onEngines(t, func(t *testing.T, e engine) {
		e.agree(t, table, storages()[0], texts...)
		if e.Engine == engines.Spark {
			e.Exec("SET spark.sql.ansi.enabled = false")
			e.agreeAsLoaded(t, table, nil, sample(e, texts)...)
		}
	})
}

func TestLibrary(t *testing.T) {
	onEngines(t, func(t *testing.T, e engine) {
		r := rand.New(rand.NewPCG(2, 2))
		for _, name := range guidelines.Names() {
			src, _ := guidelines.Text(name)
			p, err := program.Compile(name, src, nil)
			if err != nil {
				t.Fatal(err)
			}
			var columns []*cohort.Column
			for _, in := range p.Inputs {
				numbers, levels := make([]float64, 200), make([]string, 200)
				for i := range numbers {
					steps := []float64{1, 20, 100}[r.IntN(3)]
					if in.Type.String() == "flag" {
						steps = 1
					}
					numbers[i] = in.Low + (min(in.High, 200)-in.Low)*float64(r.IntN(int(steps)+1))/steps
					if r.IntN(30) == 0 {
						numbers[i] = math.NaN()
					} else if in.Levels != nil {
						levels[i] = in.Levels[r.IntN(len(in.Levels))]
					}
				}
				if in.Levels != nil {
					columns = append(columns, cohort.Categories(in.Name, levels))
				} else {
					columns = append(columns, cohort.Numbers(in.Name, numbers))
				}
			}
			e.agree(t, newTable(t, columns...), storages()[1], string(src))
		}
	})
}

// Each of these breaks a plain translation: by its size, its run time or a limit of an engine.
func TestLargeGuidelines(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	codes := make([]string, 40)
	for i := range codes {
		codes[i] = "C" + strconv.Itoa(r.IntN(4000))
	}
	table := newTable(t, slices.Concat(draws(r, "f", 100, 40, 0, 0, 1), draws(r, "x", 200, 40, 1, 2, 3.5), []*cohort.Column{cohort.Categories("code", codes)})...)
	const few = "treatments A, B\ninput f0, f1: flag\ninput x0, x1: number\ninput code: text\n"
	const end = " give A\notherwise give B"
	many := "treatments " + series(100, "T#", ", ") + "\ninput " + series(100, "f#", ", ") + ": flag\n" + series(100, "avoid T# when f#\n", "")
	for name, text := range map[string]string{
		"doubling conditions": few + "define d0 = f0\n" + series(300, "define d#+1 = (d# and f1) or (not d# and x0 > 1)\n", "") + "when d300" + end,
		"doubling numbers":    few + "define d0 = x0\n" + series(100, "define d#+1 = (d# + d#) / 2\n", "") + "when d100 > 1" + end,
		"long chain":          few + "define d0 = f0\n" + series(1001, "define d#+1 = not d#\n", "") + "when d1001" + end,
		"deep brackets":       few + "when " + strings.Repeat("f0 and (f1 or (", 24) + "x0 > 1" + strings.Repeat("))", 24) + end,
		"deep calls":          few + "when " + strings.Repeat("max(1, abs(", 24) + "x0" + strings.Repeat("))", 24) + " > 1" + end,
		"deep choices":        few + "when (" + series(90, "if x0 > 90 - # then # else ", "") + "0) > 87" + end,
		"long or":             few + "when " + series(1500, `code = "c#"`, " or ") + end,
		"long list":           few + "when code in (" + series(2500, `"c#"`, ", ") + ")" + end,
		"long call":           few + "when max(" + series(200, "x0 - #", ", ") + ") > 2" + end,
		"many rules":          few + series(2100, `when code = "c#" give A`, "\n") + "\notherwise give B",
		"region": "treatments A, B\ninput " + series(100, "f#", ", ") + ": flag\ninput " + series(200, "x#", ", ") + ": number\n" +
			series(200, "eligible when x# is missing or (x# >= 1 and x# <= 4)\n", "") + "when " + series(200, "x#", " + ") + " > 433" + end,
		"many avoided":    many + "when f0 give usual care\notherwise give any of " + series(100, "T#", ", "),
		"many shares":     many + "otherwise give " + series(100, "1% T#", ", "),
		"no input at all": "treatments A\notherwise give A",
	} {
		t.Run(name, func(t *testing.T) {
			names := Dialects()
			// Spark takes minutes to analyse hundreds of layers, and is slow over the last four.
			if slices.Contains([]string{"doubling conditions", "doubling numbers", "long chain", "long call", "region", "many rules", "many shares"}, name) {
				names = slices.DeleteFunc(names, func(name string) bool { return name == engines.Spark })
			}
			on(t, names, func(t *testing.T, e engine) { e.agree(t, table, storages()[0], text) })
		})
	}
}

func TestSizeIsLinear(t *testing.T) {
	for name, text := range map[string]func(n int) string{
		"definitions": func(n int) string {
			return "treatments A\ninput d0: number\n" + series(n, "define d#+1 = d# * d# + d#\n", "") +
				"when " + series(n, "d#+1 > 1", " or ") + " give A\notherwise give usual care"
		},
		"avoids": func(n int) string {
			return "treatments " + series(n, "T#", ", ") + "\ninput x: number\n" + series(n, "avoid T# when x > #\n", "") +
				"otherwise give 50% usual care, 50% (any of " + series(n, "T#", ", ") + ")"
		},
	} {
		for _, d := range dialects() {
			opt := Options{Dialect: d, Table: "t"}
			if small, large := len(query(t, text(100), opt)), len(query(t, text(400), opt)); large > 5*small {
				t.Errorf("%s in %s: four times as many take %d bytes, after %d", name, d.Name, large, small)
			}
		}
	}
}

func TestWidest(t *testing.T) {
	table := newTable(t, draws(rand.New(rand.NewPCG(4, 4)), "x", 750, 10, 1, 2)...)
	text := "treatments A\ninput " + series(750, "x#", ", ") + ": number\neligible when " + series(750, "x# > 0", " and ") + "\notherwise give A"
	onEngines(t, func(t *testing.T, e engine) { e.agree(t, table, storages()[1], text) })
}

func TestTooWide(t *testing.T) {
	p, err := program.Compile("g.pol", []byte("treatments A\ninput "+series(900, "f#", ", ")+": flag\notherwise give A"), nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Query(p, Options{Dialect: Find("postgres"), Table: "t"}); !errors.Is(err, errTooWide) {
		t.Errorf("got %v", err)
	}
}

func TestAnyNameOrText(t *testing.T) {
	awkward := []string{`o'clock`, `say "so"`, `back\slash\`, "semi; -- colon", "/* open", "two\nlines", "tab\there", "@1 :x $1 ?", "100%", "true", "status", "ÉTÉ", "ВРАЧ ЖДЁТ ЭХО ЮНЫХ ГУСЕЙ"}
	var texts []string
	var columns []*cohort.Column
	for _, s := range awkward {
		name, quoted := names.Quote(s), strconv.Quote(strings.ToLower(s))
		columns = append(columns, cohort.Categories(s, append([]string{""}, awkward...)))
		texts = append(texts, fmt.Sprintf("treatments %s\ninput %s: text\nrule %s: when %[2]s = %[3]s give %[1]s\nwhen %[2]s starts with \"é\" give %[1]s\notherwise give usual care",
			names.Quote("drug "+s), name, quoted))
	}
	table := newTable(t, columns...)
	onEngines(t, func(t *testing.T, e engine) { e.agree(t, table, storages()[0], texts...) })
}

// The cohort is read from CSV, and the table holds the same cells as text.
func TestCellsAreReadAsInACohort(t *testing.T) {
	cells := [][3]string{
		{"Yes", " 12 ", " ICU\t"}, {"no", "1e1", "icu\u00a0"}, {"TRUE", "+.5", "Na"}, {"0.0", "-99.0", "unknown"}, {"-99", "-99", "-99"},
		{"Unknown", "9.", "NaT"}, {"y", "100", "nat"},
	}
	for _, blank := range []string{"", " ", "NA", "n/a", "NaN", "NaT", "null", ".", "?", "#N/A", "#NULL!", "<NA>", `\N`, "(null)"} {
		cells = append(cells, [3]string{blank, blank, blank})
	}
	missing := []string{"-99", "unknown"}
	inEveryMode(t, func(t *testing.T, e engine) {
		file := "n,f,x,s,p,d\n"
		var rows [][]string
		for i, c := range cells {
			rows = append(rows, append(c[:], fmt.Sprintf("%d%%", 5*i), fmt.Sprintf("2024-01-%02d", i+1)))
			file += fmt.Sprintf("%d,%s\n", i, strings.Join(rows[i], ","))
		}
		e.create(engines.Columns("f", "x", "s", "p", "d DATE"), rows)
		table, err := cohort.Read(t.Context(), "p.csv", strings.NewReader(file), cohort.Options{Missing: missing, Categorical: []string{"s"}})
		if err != nil {
			t.Fatal(err)
		}
		var texts []string
		for _, when := range []string{"f", "x >= 10", `s = "icu"`, "p >= 35%", "d > 19730"} {
			texts = append(texts, "treatments A, B\ninput f: flag\ninput x, p, d: number\ninput s: text\nwhen "+when+" give A\notherwise give B")
		}
		e.agreeAsLoaded(t, table, missing, texts...)
	})
}

func TestValueOutsideItsType(t *testing.T) {
	const text = "treatments A\ninput f: flag\ninput x: number from 0 to 1\ninput s: one of \"a\", \"4\"\notherwise give A"
	inEveryMode(t, func(t *testing.T, e engine) {
		e.create(engines.Columns("f", "x", "s"), [][]string{
			{"2", "0", "a"}, {"1.01", "0", "a"}, {"10.0", "0", "a"}, {"1", "20", "a"}, {"1", "<0.1", "a"}, {"1", "Na", "a"}, {"1", "0.1x", "a"},
			{"1", "1", "b"}, {"1", "1", "4.01"}, {"1", "1", "40"}, {engines.Null, engines.Null, engines.Null},
		})
		f, x, s := [3]string{"invalid", "input f"}, [3]string{"invalid", "input x"}, [3]string{"invalid", "input s"}
		want := [][3]string{f, f, f, x, x, x, x, s, s, s, {"recommended", "otherwise", "A"}}
		if diff := cmp.Diff(want, e.answers(t, text, nil)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestTablesAndColumns(t *testing.T) {
	const text = "treatments A, B\ninput age: number\nwhen age > 1 give A\notherwise give B"
	onEngines(t, func(t *testing.T, e engine) {
		schema := e.Schema
		if schema == "" {
			schema = "main"
		}
		tables := map[string]string{"ope_1": "ope_1", schema + ".visits": "visits"}
		if e.Engine != engines.Spark { // whose catalogue takes only plain names
			tables[schema+`."a.""b"`], tables["x; DROP TABLE y"] = `a."b`, "x; DROP TABLE y"
		}
		for table, created := range tables {
			e.Create(engines.Table{Name: created, Columns: engines.Columns("years INTEGER", "status"), Rows: [][]string{{"2", "open"}}})
			opt := Options{Dialect: e.dialect, Table: table, Inputs: map[string]string{"age": "years"}, Keep: []string{"status"}}
			got := e.Query("SELECT status, status_ FROM (" + query(t, text, opt) + ") AS q")
			if diff := cmp.Diff([][]string{{"recommended", "open"}}, got); diff != "" {
				t.Error(table, diff)
			}
			opt.Inputs = nil
			if _, err := e.Try(query(t, text, opt)); err == nil || !strings.Contains(err.Error(), "age") {
				t.Errorf("a column that is not there gave %v", err)
			}
		}
	})
}

// steps returns a guideline that needs about three layers for each of n definitions.
func steps(n int) string {
	return "treatments A, B\ninput x: number\ndefine d0 = x\n" + series(n, "define d#+1 = if d# > #+1 then d# - 1 else d#\n", "") +
		fmt.Sprintf("when d%d > 50 give A\notherwise give B", n)
}

// The longest query that asks for no setting must run without one, and so must a far longer one with it.
func TestDeepQueriesSayWhatTheyNeed(t *testing.T) {
	table := newTable(t, cohort.Numbers("x", []float64{3, 60, 200}))
	onEngines(t, func(t *testing.T, e engine) {
		texts := []string{steps(30)}
		if e.Engine == engines.Spark {
			texts[0] = steps(16) // well past its limit, and far quicker to plan
		}
		for n := 1; e.dialect.depth.setting != "" && len(texts) == 1; n++ {
			query(t, steps(n+1), Options{Dialect: e.dialect, Table: "t", Needs: func(string) { texts = append(texts, steps(n)) }})
		}
		e.agree(t, table, storages()[0], texts...)
	})
}

func TestAFilterIsNotCopiedIntoTheLayers(t *testing.T) {
	onEngines(t, func(t *testing.T, e engine) {
		rows := make([][]string, 250) // too many for Spark to fold into the plan
		for i := range rows {
			rows[i] = []string{strconv.Itoa(i)}
		}
		e.create(engines.Columns("x DOUBLE"), rows)
		depth := 30 // copies of which would never end
		if e.Engine == engines.Spark {
			depth = 4
		}
		sql := "SELECT * FROM (" + query(t, steps(depth), Options{Dialect: e.dialect, Table: "patients"}) + ") AS q"
		const filter = " WHERE recommendation = 'B'"
		if got := len(e.Query(sql + filter)); got != 51+depth {
			t.Errorf("got %d rows, want those with x from 0 to %d", got, 50+depth)
		}
		if e.Engine != engines.Spark {
			return
		}
		if plain, filtered := fmt.Sprint(e.Query("EXPLAIN "+sql)), fmt.Sprint(e.Query("EXPLAIN "+sql+filter)); len(filtered) > 2*len(plain) {
			t.Errorf("a filter takes the plan from %d bytes to %d", len(plain), len(filtered))
		}
	})
}

// The escapes are those of "Literals" and "Identifiers" in the Spark SQL reference.
func TestSparkQuoting(t *testing.T) {
	sql := query(t, "treatments A\ninput `a\\`b`: text\nwhen `a\\`b` = \"it's \\\\ ${x}\\n.\" give A\notherwise give usual care",
		Options{Dialect: Find("spark"), Table: "lake.`v1.2`"})
	for _, want := range []string{"t.`a``b`", `'it\'s \\ \u0024{x}\u000a.'`, "FROM `lake`.`v1.2` AS t"} {
		if !strings.Contains(sql, want) {
			t.Errorf("no %s in\n%s", want, sql)
		}
	}
}
