package cohort

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/names"
)

// oneColumn reads cells, given with | between them, as the column x of a comma-separated file.
func oneColumn(t *testing.T, cells string, opt Options) (*Column, string) {
	t.Helper()
	table := read(t, "k,x\nr,\""+strings.ReplaceAll(cells, "|", "\"\nr,\"")+"\"\n", opt)
	return table.Column("x"), notes(table)
}

func TestKinds(t *testing.T) {
	x := []string{" X "}
	for _, c := range []struct {
		cells string
		opt   Options
		want  string
		note  string
	}{
		{cells: "F|M|f", want: "category F|M|F"},
		{cells: "F|F|", want: "category F|F|"},
		{cells: "t|f", want: "flag 1|0"},
		{cells: "Yes||no", want: "flag 1||0"},
		{cells: "Y|N|U", want: "category Y|N|U"},
		{cells: "|NA", want: "flag |"},
		{cells: "None|>7|NA|Na", want: "category None|>7||Na"},
		{cells: "<30|>30|NO", want: "category <30|>30|NO"},
		{cells: "10-19|20-29", want: "category 10-19|20-29"},
		{cells: "2019-20|2010-11", want: "category 2019-20|2010-11"},
		{cells: "1:16|1:32", want: "category 1:16|1:32"},
		{cells: "icu| ICU|icu ", want: "category icu|icu|icu"},
		{cells: "-0|-0.0|2|.5|5.", want: "number 0|0|2|0.5|5"},
		{cells: "1.234|2.5", want: "number 1.234|2.5"},
		{cells: "12,34,567|1,000", want: "number 1234567|1000"},
		{cells: "20%|0.3|0", want: "number 0.2|0.3|0"},
		{cells: "2020-01|Feb-21", want: "date 2020-01-01|2021-02-01"},
		{cells: "09:30|2:15 pm", want: "date 1970-01-01 09:30:00|1970-01-01 14:15:00", note: "times of day"},
		{cells: "31JAN24:14:30:00|31OCT24:14:30:00", want: "date 2024-01-31 14:30:00|2024-10-31 14:30:00"},
		{cells: "01/01/2020|02/02/2020", want: "date 2020-01-01|2020-02-02"},
		{cells: "1,234|950", want: "number 1234|950", note: "separate thousands"},
		{cells: "250.01|V57|428|E909|250.10", want: "category 250.01|V57|428|E909|250.10", note: `"V57"`},
		{cells: "1|2|3a|3b|4", want: "category 1|2|3a|3b|4", note: `"3a"`},
		{cells: "1|2|3; 4|1;2|2", want: "category 1|2|3; 4|1;2|2", note: "codes"},
		{cells: "0|1|2|3+|0|1", want: "category 0|1|2|3+|0|1", note: `bands like "3+"`},
		{cells: "0|0|0|1-2|3 or more", want: "category 0|0|0|1-2|3 or more", note: "bands"},
		{cells: "under 1|1|2-3|over 3", want: "category under 1|1|2-3|over 3", note: "categories"},
		{cells: "00005|10", want: "category 00005|10", note: "leading zero"},
		{cells: `=""007""|12`, want: "category 007|12", note: "leading zero"},
		{cells: "9007199254740993|2", want: "category 9007199254740993|2", note: "more digits"},
		{cells: "low|high|high|3", want: "category low|high|high|3", note: `numbers such as "3"`},
		{cells: "5 mg|10 mg", want: "category 5 mg|10 mg", note: "with `strip`"},
		{cells: "0| 1 |NA", opt: Options{Categorical: x}, want: "category 0|1|"},
		{cells: "1.0|TRUE|00005", opt: Options{Categorical: x}, want: "category 1.0|TRUE|00005"},
		{cells: "07|20200101", opt: Options{Numeric: x}, want: "number 7|20200101"},
		{cells: "-99|-99.0|Refused|4", opt: Options{Missing: []string{"-99", "refused"}}, want: "number |||4"},
		{cells: "-99.000|2.000", opt: Options{Missing: []string{"-99"}, Categorical: x}, want: "category |2.000"},
		{cells: "0|1|9|", opt: Options{Missing: []string{"0", "9"}}, want: "flag |1||"},
		{cells: "0|1|1.0", opt: Options{Missing: []string{"1"}}, want: "flag 0||"},
		{cells: "0|1|2", opt: Options{Missing: []string{"0"}}, want: "number |1|2"},
	} {
		t.Run(c.cells, func(t *testing.T) {
			column, note := oneColumn(t, c.cells, c.opt)
			if got := show(column); got != c.want || column.Err() != nil {
				t.Errorf("got %s, %v; want %s", got, column.Err(), c.want)
			}
			if !strings.Contains(note, c.note) || c.note == "" && note != "" {
				t.Errorf("note %q, want %q", note, c.note)
			}
		})
	}
}

func TestDoubtfulColumnsCarryAnError(t *testing.T) {
	var weights, results []string
	for i := range 30 {
		weights, results = append(weights, fmt.Sprint(50+i, " kg")), append(results, "not done", "not done", fmt.Sprint(i))
	}
	for cells, want := range map[string][]string{
		"0.5|<0.01|0.7":                    {"t:3:", `"x"`, `"<0.01"`, "reporting limit", `recode: {x: {"<0.01": 0.009}}`, "`ignore`"},
		"<0.01|<0.01|<0.01|0.3":            {"t:2:", "3 cells"},
		"0|1|pending":                      {"t:4:", `"pending"`, "`missing: {x: [pending]}`", "`categorical`", "`ignore`"},
		"1.5|2.5|Inf":                      {`"Inf"`},
		"1.5|2.5|1e999":                    {`"1e999"`},
		"1.5|2.5|0x10|3":                   {`"0x10"`},
		"1.5|2.5|3,5":                      {`"3,5"`},
		"1.5|2.5|4.1H|7.2L|3":              {`"4.1H"`},
		"41|52|l3|o4|60":                   {`"l3"`},
		"4|5|\x1b[2J":                      {`"\x1b[2J"`},
		"20%|20":                           {"t:3:", "one unit"},
		"$20|€20":                          {"t:3:", "one unit"},
		"01/02/2024|03/04/2024":            {"t:2:", "day or the month"},
		"2024-01-02|2024-02-30|2024-03-01": {"t:3:", "not a date"},
		strings.Join(weights, "|"):         {`"50 kg"`},
		strings.Join(results, "|"):         {`"not done"`},
	} {
		t.Run(cells, func(t *testing.T) {
			c, _ := oneColumn(t, cells, Options{})
			wantError(t, c.Err(), want...)
		})
	}
	c, _ := oneColumn(t, "low|high", Options{Numeric: []string{"x"}})
	wantError(t, c.Err(), "t:2:", `"low"`)
	for text, want := range map[string]string{
		"x;y\n1.234;2\n":       "`decimal`",
		"x\ty\n1,234\t2\n":     "`decimal`",
		"x,y\n1.234,\"1,2\"\n": "`decimal`",
		"x,y\n\"1,2\",2.5\n":   "decimal commas",
		"x,y,X \n2,3,4\n":      "columns 1 and 3",
	} {
		table := read(t, text, Options{})
		wantError(t, table.Column("x").Err(), want)
		if table.Column("y").Err() != nil {
			t.Errorf("%q: the error spread to y", text)
		}
	}
}

func TestFlagKeepsItsSpelling(t *testing.T) {
	c, _ := oneColumn(t, "yes|Yes|No|Yes", Options{})
	if c.Text(0) != "Yes" || c.Text(2) != "No" {
		t.Errorf("got %q and %q", c.Text(0), c.Text(2))
	}
}

// The independent answer is a plain sort of the folded texts.
func TestLevelsAreSortedAndMerged(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		prefix := strings.Repeat("p", rapid.IntRange(0, 70).Draw(t, "prefix"))
		cells := rapid.SliceOfN(rapid.StringMatching("[aAbéÉ_\u212ak\x00]{1,3}"), 1, 80).Draw(t, "cells")
		var want, got []string
		for i := range cells {
			cells[i] = prefix + cells[i]
			want = append(want, names.Fold(cells[i]))
		}
		c := Categories("x", cells)
		for i := range cells {
			if names.Fold(c.Text(i)) != want[i] {
				t.Fatalf("row %d: %q became %q", i, cells[i], c.Text(i))
			}
		}
		for _, level := range c.Levels() {
			got = append(got, names.Fold(level))
		}
		slices.Sort(want)
		slices.Reverse(cells)
		if !slices.Equal(got, slices.Compact(want)) || !slices.Equal(c.Levels(), Categories("x", cells).Levels()) {
			t.Fatalf("levels %q", c.Levels())
		}
	})
}

func TestManyIdentifiers(t *testing.T) {
	const n = 70_000 // more than 16 bits can number
	id := func(i int) string { return fmt.Sprintf("MRN-%07d", i*7919%n) }
	var b strings.Builder
	b.WriteString("id\n")
	for i := range n {
		b.WriteString(id(i) + "\n")
	}
	c := read(t, b.String(), Options{}).Column("id")
	if len(c.Levels()) != n || !slices.IsSorted(c.Levels()) {
		t.Fatalf("%d levels", len(c.Levels()))
	}
	for i := range n {
		if c.Text(i) != id(i) {
			t.Fatalf("row %d is %s", i, c.Text(i))
		}
	}
}

func TestPaddedAmountsAreNumbers(t *testing.T) {
	text := "age,icd9\n"
	for i := range 30 {
		text += fmt.Sprintf("%06.2f,%03d.%d\n", 20+2.5*float64(i), i, i)
	}
	table := read(t, text, Options{})
	if age, code := table.Column("age"), table.Column("icd9"); age.Float(1) != 22.5 || code.Kind() != Category {
		t.Errorf("got %s and %s", show(age), show(code))
	}
	wantParts(t, notes(table), "list it under `categorical`", "list it under `numeric`")
}

func TestMissingInOneColumn(t *testing.T) {
	table := read(t, "a,b\n5,5\npending,7\n2.5,8\n", Options{MissingIn: map[string][]string{" A": {"pending", "5"}}})
	if got, want := showTable(table), "a: number ||2.5; b: number 5|7|8"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestMissingNumbersMatchByValue(t *testing.T) {
	for text, want := range map[string]string{
		"x,k\n\"9,999\",a\n\"1,200.5\",b\n":         "number |1200.5",
		"x,k\n-9.90E+01,a\n1.2E+02,b\n":             "number |120",
		"x,k\n$9999,a\n(99),b\n$5,c\n":              "number ||5",
		"x;k\n99.000;a\n1.200,5;b\n99;c\n9.999;d\n": "number 99000|1200.5||",
		"x;k\n99.000;0,5\n700;2\n":                  "number 99000|700",
		"x;k\n99,000;0,5\n700;2\n":                  "number |700",
		"x,k\n99.000,a\n700,b\n":                    "number |700",
		"x,k\n99.000,a\n1,b\n0,c\n":                 "flag |1|0",
		"x,k\n99.000,a\nyes,b\n":                    "flag |1",
		"x,k\n99.000,a\n099,b\n":                    "category |099",
	} {
		c := read(t, text, Options{Missing: []string{"99", "-99", "9999"}}).Column("x")
		if got := show(c); got != want || c.Err() != nil {
			t.Errorf("%q: got %s, %v; want %s", text, got, c.Err(), want)
		}
	}
}

func TestSerialDaysAreNoted(t *testing.T) {
	for text, noted := range map[string]bool{
		"admitted\n44338\n44686.5\n": true, "VisitDate\n44338\n": true, "DOB\n12000\n33000\n": true,
		"income\n44338\n44686\n": false, "cost_to_date\n120\n44686\n": false, "admitted\n2\n3\n": false, "zip\n44101\n": false,
	} {
		if got := notes(read(t, text, Options{})); strings.Contains(got, "may hold dates") != noted {
			t.Errorf("%q: notes %q", text, got)
		}
	}
}
