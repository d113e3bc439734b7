package cohort

import (
	"math"
	"slices"
	"strings"
	"testing"
)

// FuzzRead checks that any input gives an error or a sound table, and that text gives the same
// answer however it is cut into blocks.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		clean, gzipped(clean), asParquet(f, []pair{{2, 3}}),
		"title\r\n\r\n;a;b\r\n1;1.234,5;\"x\r\ny\"\r\n2;20%;31JAN2024:10:00\r\nTotal;;\r\n",
		"\xff\xfea\x00\t\x00b\x00\n\x001\x00\t\x000\x00",
		"a b\n\"1\" yes <0.01\n\"2\" N V57\n(2 rows)\n",
		"sep=|\na|b|c|d|e|f\n--|--|--|--|--|--\n0|1|0|0|1|=\"07\"\n1|1|NA|0|0|($3)\n",
		"a,b,c\nyears,kg,\n90+,\"5\\\" x\",#REF!\n<0.01,3,1\n4,4,0\n,3.5,\nSD,1,\n",
		written(f, "pyarrow-types.parquet"), written(f, "pandas-periods.parquet"), written(f, "duckdb-months.parquet"), written(f, "spark-variant.parquet"),
	} {
		for k := range preparations() {
			f.Add(seed, uint8(5*k))
		}
	}
	f.Fuzz(func(t *testing.T, data string, setting uint8) {
		opt := []Options{{}, {HeaderLine: 2}, {Delimiter: "space"}, {Decimal: ",", Missing: []string{"1"}}, {Numeric: []string{"a"}, Categorical: []string{"b"}}}[setting%5]
		if table, err := Read(t.Context(), "t", strings.NewReader(data), opt); err == nil {
			checkSound(t, table)
		}
		prepared := opt
		prepared.Prepare = preparations()[int(setting/5)%len(preparations())]
		if table, err := Read(t.Context(), "t", strings.NewReader(data), prepared); err == nil {
			checkSound(t, table)
		}
		outcome := func(size int) []string {
			table, err := readInBlocks(t.Context(), data, opt, size)
			if err != nil {
				return []string{err.Error()}
			}
			return append(exact(table), notes(table), table.Place(table.Len()-1))
		}
		if small, large := outcome(1+int(setting/5)), outcome(len(data)+1); !slices.Equal(small, large) {
			t.Errorf("small blocks give %q\nbut one gives %q", small, large)
		}
	})
}

// preparations between them use every key, on the columns of the seeds.
func preparations() []Preparation {
	return []Preparation{
		{SkipRows: 1, Recode: map[string]map[string]string{"a": {"": "0", "1": "2.5"}}, DropDuplicates: true},
		{Split: map[string]Split{"a": {".", []string{"a", "z"}}, "seen": {"-", []string{"y", "m", "d"}}}, JoinRows: []string{"a"}, Treatment: "b"},
		{Missing: map[string][]string{"seen": {"2020-01-02"}}, TwoDigitYears: map[string]int{"seen": 1925, "b": 1900}, JoinRows: []string{"ward"}},
		{Rescale: map[string][]Rescale{"a": {{Multiply: 1e300}}, "cost": {{Above: new(20.0), Divide: 3}}}, Round: map[string]int{"a": 1, "risk": 1}},
		{Keep: map[string]Range{"a": {From: "1"}}},
	}
}

// FuzzSheet changes a sheet's XML, which FuzzRead cannot reach through the archive's checksums.
func FuzzSheet(f *testing.F) {
	workbook := sheetOf(f, "a,b\n1,2")
	f.Add(`<sheetData><row><c t="str"><v>a</v></c><c t="str"><v>b</v></c></row><row><c><v>2</v></c><c><v>3</v></c></row><row><c r="B3"><v>4</v></c></row>` +
		`<row r="5"><c r="B5"><f t="shared" si="0">SUM(B2:B3)</f><v>7</v></c></row></sheetData><mergeCell ref="A2:A3"/>`)
	f.Fuzz(func(t *testing.T, sheet string) {
		table, err := Read(t.Context(), "t", strings.NewReader(rezipped(t, workbook, func(string) string { return sheet })), Options{})
		if err == nil {
			checkSound(t, table)
		} else if strings.Contains(err.Error(), "runtime error") {
			t.Fatal(err)
		}
	})
}

func checkSound(t *testing.T, table *Table) {
	for _, c := range table.Columns() {
		missing := 0
		for i := range table.Len() {
			if c.Missing(i) {
				missing++
			}
			if c.Missing(i) != (c.Text(i) == "") || math.IsInf(c.Float(i), 0) || c.Kind() != Category && c.Missing(i) != math.IsNaN(c.Float(i)) {
				t.Fatalf("column %q, row %d: %q, %v", c.Name(), i, c.Text(i), c.Float(i))
			}
		}
		if c.Len() != table.Len() || missing != c.MissingCount() || table.Column(c.Name()) != c {
			t.Fatalf("column %q has the wrong length, count or name", c.Name())
		}
	}
}
