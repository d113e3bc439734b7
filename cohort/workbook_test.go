package cohort

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func day(year int, month time.Month, d int) time.Time {
	return time.Date(year, month, d, 0, 0, 0, 0, time.UTC)
}

// cleanWorkbook holds the clean table from B3, under a title, with formats that round its numbers.
func cleanWorkbook(t testing.TB, date1904 bool) *excelize.File {
	f := excelize.NewFile()
	must(t, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}))
	must(t, f.SetCellValue("Sheet1", "A1", "Ward audit"))
	for i, row := range [][]any{
		{"id", "age", "cost", "risk", "seen", "ward", "smoker", "visits"},
		{"p1", 34, 1234.5, 0.07, day(2020, 1, 2), "Réa", true, 1200},
		{"p2", "51", 20000.25, 0.35, day(2020, 3, 14), " icu", false, 3},
		{"p3", nil, 15.75, 0.575, day(2021, 11, 30), "Réa", "#N/A", 45000},
		{"p4", 77, -3.5, 0.125, "2019-07-04", "", true},
	} {
		must(t, f.SetSheetRow("Sheet1", fmt.Sprint("B", i+3), &row))
	}
	must(t, f.SetCellFormula("Sheet1", "I7", "I5+4"))
	setFormat(t, f, "D4", "D7", `[Red]#,##0" days"`)
	setFormat(t, f, "E4", "E7", "0%")
	setFormat(t, f, "F4", "F4", "[$-409]d\\-mmm\\-yy;@")
	return f
}

func setFormat(t testing.TB, f *excelize.File, from, to, code string) {
	style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &code})
	must(t, err)
	must(t, f.SetCellStyle("Sheet1", from, to, style))
}

func saved(t testing.TB, f *excelize.File) string {
	b, err := f.WriteToBuffer()
	must(t, err)
	return b.String()
}

// rezipped returns a workbook with the XML of its first sheet changed.
func rezipped(t *testing.T, workbook string, change func(string) string) string {
	r, err := zip.NewReader(strings.NewReader(workbook), int64(len(workbook)))
	must(t, err)
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, f := range r.File {
		in, err := f.Open()
		must(t, err)
		data, err := io.ReadAll(in)
		must(t, err)
		if strings.HasSuffix(f.Name, "sheet1.xml") {
			data = []byte(change(string(data)))
		}
		out, err := w.Create(f.Name)
		must(t, err)
		_, err = out.Write(data)
		must(t, err)
	}
	must(t, w.Close())
	return b.String()
}

func TestWorkbookReadsAsText(t *testing.T) {
	for _, date1904 := range []bool{false, true} {
		for _, decimal := range []string{"", ","} {
			got := read(t, saved(t, cleanWorkbook(t, date1904)), Options{Decimal: decimal})
			wantSame(t, read(t, clean, Options{}), got)
			wantParts(t, got.Place(1), "t[Sheet1]:5")
		}
	}
}

func TestWorkbookCells(t *testing.T) {
	f := excelize.NewFile()
	must(t, f.SetSheetRow("Sheet1", "A1", &[]any{"zip", "x", "at", "y"}))
	must(t, f.SetSheetRow("Sheet1", "A2", &[]any{501, 0.3, 43832.75, 1.234, nil, "aside"}))
	setFormat(t, f, "A2", "A2", "00000")
	setFormat(t, f, "C2", "C2", "yyyy-mm-dd")
	workbook := rezipped(t, saved(t, f), func(s string) string {
		return replaced(s, ">0.3<", ">0.30000000000000004<", "</sheetData>", `<row><c t="inlineStr"><is><r><t>a_x000D_</t></r><r><t>`+"\n"+`b</t></r><rPh><t>z</t></rPh></is></c>`+
			`<c><f>1+1</f><v>5</v></c><c t="str"><f>""</f><v></v></c></row></sheetData>`)
	})
	table := read(t, workbook, Options{Categorical: []string{"zip"}})
	if got, want := showTable(table), "zip: category 00501|a\nb; x: number 0.30000000000000004|5; at: date 2020-01-02 18:00:00|; y: number 1.234|"; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
	wantParts(t, notes(table), "t[Sheet1]:2: cells to the right")
}

func TestLongSheet(t *testing.T) {
	const n = raw.BatchRows + 70
	var rows, text strings.Builder
	for i := range n {
		fmt.Fprintf(&rows, "<row><c><v>%d</v></c><c><v>%d</v></c></row>", i, i%3%2)
		fmt.Fprintf(&text, "%d,%d\n", i, i%3%2)
	}
	f := excelize.NewFile()
	must(t, f.SetSheetRow("Sheet1", "A1", &[]any{"a", "b"}))
	got := read(t, rezipped(t, saved(t, f), func(s string) string { return replaced(s, "</sheetData>", rows.String()+"</sheetData>") }), Options{})
	wantSame(t, read(t, "a,b\n"+text.String(), Options{}), got)
	wantParts(t, got.Place(n-1), fmt.Sprint("]:", n+1))
}

func TestSheetChoice(t *testing.T) {
	f := cleanWorkbook(t, false)
	_, err := f.NewSheet("Notes")
	must(t, err)
	must(t, f.SetSheetCol("Notes", "A1", &[]any{"note", "draft"}))
	wantParts(t, notes(read(t, saved(t, f), Options{})), `sheet "Sheet1" is read`)

	must(t, f.SetSheetCol("Notes", "A3", &[]any{"a", "b", "c", "d", "e", "f", "g", "h"}))
	workbook := saved(t, f)
	for _, sheet := range []string{"", "Patients", "3"} {
		_, err = Read(t.Context(), "t", strings.NewReader(workbook), Options{Sheet: sheet})
		wantError(t, err, `"Sheet1", "Notes"`, "`sheet`")
	}
	for _, sheet := range []string{"notes ", "2"} {
		if got := read(t, workbook, Options{Sheet: sheet}); got.Column("note") == nil {
			t.Errorf("sheet %q gave %s", sheet, showTable(got))
		}
	}
}

func TestBadWorkbooks(t *testing.T) {
	good := saved(t, cleanWorkbook(t, false))
	archive := func(size uint64) string {
		var b bytes.Buffer
		w := zip.NewWriter(&b)
		_, err := w.CreateRaw(&zip.FileHeader{Name: "a.csv", UncompressedSize64: size})
		must(t, err)
		must(t, w.Close())
		return b.String()
	}
	for _, c := range [][2]string{
		{good[:len(good)/2], "cut short"},
		{rezipped(t, good, func(s string) string { return strings.Split(s, `<row r="6"`)[0] }), "cut short"},
		{rezipped(t, good, func(s string) string { return replaced(s, `r="C4"`, `r="A4"`) }), "out of order"},
		{rezipped(t, good, func(s string) string { return replaced(s, "I5+4", "NOSUCH(1)") }), "formula in I7"},
		{saved(t, excelize.NewFile()), "empty"},
		{archive(0), "not an .xlsx"},
		{archive(1 << 40), "500 times"},
	} {
		_, err := Read(t.Context(), "t", strings.NewReader(c[0]), Options{})
		wantError(t, err, c[1])
	}
}

func TestATypedCommaTurnsNoStoredDecimalIntoThousands(t *testing.T) {
	f := excelize.NewFile()
	must(t, f.SetSheetCol("Sheet1", "A1", &[]string{"density", "1,02"}))
	must(t, f.SetSheetCol("Sheet1", "A3", &[]float64{1.015, 1.025}))
	wantParts(t, fmt.Sprint(read(t, saved(t, f), Options{}).Column("density").Err()), `"1,02"`)
	if got := read(t, saved(t, f), Options{Decimal: ","}).Column("density").Floats(); !slices.Equal(got, []float64{1.02, 1.015, 1.025}) {
		t.Errorf("with decimal commas: %v", got)
	}
}
