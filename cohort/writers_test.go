package cohort

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

// written returns a file of invented data from the real writer that its name gives.
func written(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", "formats", name))
	must(t, err)
	return string(data)
}

// The wanted values are those that each writer was given.
func TestFilesOfRealWriters(t *testing.T) {
	for name, c := range map[string]struct{ want, note string }{
		"pyarrow-float16.parquet":    {"x: number 0.5|1.5|2.25", ""},
		"duckdb-interval.parquet":    {"stay: number 1|2|3", "read as days"},
		"duckdb-months.parquet":      {"span: number 367.75|;", "365.25"},
		"pandas-timedelta.parquet":   {"stay: number 1|2|3", "read as days"},
		"pandas-range-index.parquet": {"id: number 1|2|3|4;", ""},
		"pandas-periods.parquet":     {"mrn: number 30|25; month: date 2020-03-01|1969-12-01", `"week" holds periods`},
		"spark-variant.parquet":      {"id: ", `"v" holds lists or other compound values`},
		"merged-cells.xlsx":          {"site: category north|north|north|south|south|south", "merged cells"},
		"pyarrow-types.parquet": {`s: number 0.5|; ms: number 1|-0.5; visit.n: number 3|4; visit.wait: number 0.25|0; half: number 0.3|-70.1; ` +
			`key: category \x9901|\x1203; old: number 12|3.5`, `"visit.wait" holds durations`},
	} {
		t.Run(name, func(t *testing.T) {
			table := read(t, written(t, name), Options{})
			wantParts(t, showTable(table), c.want)
			if got := notes(table); !strings.Contains(got, c.note) || c.note == "" && got != "" || table.Column("v.metadata") != nil {
				t.Errorf("notes %q, want %q, of %s", got, c.note, showTable(table))
			}
		})
	}
	_, err := Read(t.Context(), "t", strings.NewReader(written(t, "spark-lz4.parquet")), Options{})
	wantError(t, err, "LZ4", "snappy", "lz4_raw")
}

func TestPlainFoldersAreNoted(t *testing.T) {
	part := asParquet(t, []pair{{2, 3}})
	for want, paths := range map[string][2]string{
		`"north" and "south"`:           {"north/a.parquet", "south/a.parquet"},
		`"2020/north" and "2021/north"`: {"2020/north/a.parquet", "2021/north/a.parquet"},
		`"icu" and "ward"`:              {"k=1/icu/a.parquet", "k=1/ward/a.parquet"},
		"":                              {"out/k=1/a.parquet", "out/k=2/a.parquet"},
	} {
		table, err := Open(t.Context(), folder(t, map[string]string{paths[0]: part, paths[1]: part}), Options{})
		must(t, err)
		if got := notes(table); !strings.Contains(got, want) || strings.Contains(got, "`key=value`") != (want != "") {
			t.Errorf("%q: notes %q", paths, got)
		}
	}
}

func TestErrorValuesAreNoLevels(t *testing.T) {
	table := read(t, written(t, "error-cells.xlsx"), Options{})
	wantError(t, table.Column("ward").Err(), "]:4:", `"#REF!"`, "`missing: {ward: [\"#REF!\"]}`")
	wantError(t, table.Column("renal").Err(), `"#VALUE!"`)
	if c := read(t, written(t, "error-cells.xlsx"), Options{Missing: []string{"#VALUE!"}}).Column("renal"); c.Kind() != Flag || c.Err() != nil {
		t.Errorf("cured, it is %s, %v", show(c), c.Err())
	}
	for cell, fails := range map[string]bool{"#NAME?": true, "#DIV/0!": true, "#SPILL!": true, "#¡VALOR!": true, "Err:502": true, "#3": false, "#NOF": false, "#N/A": false} {
		if c, _ := oneColumn(t, "icu|"+cell+"|ward", Options{}); (c.Err() != nil) != fails {
			t.Errorf("%s: %v", cell, c.Err())
		}
	}
}

func TestNumberFormats(t *testing.T) {
	const date, number = "date 2020-01-02", "number 43832"
	for code, want := range map[string]string{
		"mmm": date, "mmmm": date, "MMMMM": date, "mm": date, "[$-409]mmmm;@": date, "dddd": date, "yy": date, `[$-411]ge"年"`: date, "aaa": date,
		"d/m/yyyy h:mm:ss.000": date, "[$-F800]": date,
		"General": number, "0.0 mg": number, "0 days": number, `0" m"`: number, "0.00E+00": number, `General" months"`: number, "[Magenta]0": number,
		"[h]:mm": number, "[mm]:ss": number, "@": number, `#,##0 [$md-428]`: number,
	} {
		f := excelize.NewFile()
		must(t, f.SetCellStr("Sheet1", "A1", "x"))
		must(t, f.SetCellInt("Sheet1", "A2", 43832))
		setFormat(t, f, "A2", "A2", code)
		table := read(t, saved(t, f), Options{})
		if got := show(table.Column("x")); got != want || strings.Contains(notes(table), "read as days") != strings.Contains(code, "]:") {
			t.Errorf("%s: got %s, want %s; notes %q", code, got, want, notes(table))
		}
	}
}

// sheetOf returns a workbook of the lines of a CSV text, in which a cell may be a formula.
func sheetOf(t testing.TB, text string, merged ...string) string {
	f := excelize.NewFile()
	for i, line := range strings.Split(text, "\n") {
		for j, value := range strings.Split(line, ",") {
			cell, err := excelize.CoordinatesToCellName(j+1, i+1)
			must(t, err)
			if formula, ok := strings.CutPrefix(value, "="); ok {
				must(t, f.SetCellFormula("Sheet1", cell, formula))
			} else {
				must(t, f.SetCellDefault("Sheet1", cell, value))
			}
		}
	}
	for _, cells := range merged {
		from, to, _ := strings.Cut(cells, ":")
		must(t, f.MergeCell("Sheet1", from, to))
	}
	return saved(t, f)
}

func TestMergedCells(t *testing.T) {
	for _, c := range []struct{ text, merged, want, note string }{
		{"Audit\nid,labs,\n,na,k\n7,140,4\n8,135,5", "A1:C1 A2:A3 B2:C2", "id: number 7|8; na: number 140|135; k: number 4|5", "column names"},
		{"id,age\n,\n7,50\n,\n8,60", "A1:A2 B1:B2 A3:A4 B3:B4", "id: number 7|8; age: number 50|60", "merged"},
		{"id,site\n7,x\n8,\n9,\n6,y", "B2:B3", "id: number 7|8|9|6; site: category x|x||y", "B2:B3"},
		{"id,a,b\n7,x,\n8,y,z", "B2:C2", "id: number 7|8; a: category x|y; b: category |z", "B2:C2"},
	} {
		table := read(t, sheetOf(t, c.text, strings.Fields(c.merged)...), Options{})
		if got := showTable(table); got != c.want {
			t.Errorf("%q:\n got %s\nwant %s", c.text, got, c.want)
		}
		wantParts(t, notes(table), c.note)
	}
}

func TestBackslashesInQuotes(t *testing.T) {
	for line, want := range map[string]string{
		`"5\" wound",z`: `5" wound`, `"said \"no\"",z`: `said "no"`, `"say \"hi\", ok",z`: `say "hi", ok`, `"5\"",""`: `5"`, `"a\\b\"",z`: `a\b"`,
		`"C:\data\",z`: `C:\data\`, `"C:\","z"`: `C:\`, `"C:\",", z"`: `C:\`, `"a\""b",z`: `a\"b`, `"a\\b",z`: `a\\b`,
	} {
		if got := read(t, "a,b\n"+line+"\n\"x\",\"y\"\n", Options{}).Column("a"); got.Len() != 2 || got.Text(0) != want {
			t.Errorf("%s: got %s, want %s", line, show(got), want)
		}
	}
	_, err := Read(t.Context(), "t", strings.NewReader("a,b\nx,y\nx,\"one\n\\\"two\\\"\"\n"), Options{})
	wantError(t, err, "t:3:", "backslash", `"escape"`)
}

// The independent answer is the cells, written here as Spark writes them.
func TestSparkCellsSurviveAnyBlockSize(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		cells := rapid.SliceOfN(rapid.StringMatching(`x(?:[a ]|, a|"a|a", a){0,4}"?`), 1, 30).Draw(t, "cells")
		text := "a,b\n"
		for _, cell := range cells {
			text += `"` + strings.ReplaceAll(cell, `"`, `\"`) + `",""` + "\n"
		}
		table, err := readInBlocks(t.Context(), text, Options{HeaderLine: 1}, rapid.IntRange(1, 200).Draw(t, "block"))
		if err != nil || table.Len() != len(cells) {
			t.Fatalf("%v, from %q", err, text)
		}
		for i, cell := range cells {
			if got := table.Column("a").Text(i); got != strings.TrimSpace(cell) {
				t.Fatalf("got %q, want %q", got, cell)
			}
		}
	})
}
