package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// A visit has each kind of column, with blanks and with letters beyond ASCII.
type visit struct {
	ID        string   `parquet:"id"`
	Age       int      `parquet:"âge"`
	Ward      string   `parquet:"ward"`
	Renal     bool     `parquet:"renal"`
	Charges   *float64 `parquet:"charges,optional"`
	Resistant float64  `parquet:"resistant"`
	Treatment string   `parquet:"treatment"`
	Outcome   bool     `parquet:"outcome"`
}

const formsGuideline = `treatments NIT, CIP
input âge, resistant: number
input ward: one of "er", "gynécologie"
input renal: flag
when renal or resistant >= 20% and ward = "gynécologie" or âge > 80 give CIP
otherwise give NIT
`

var visitColumns = []string{"id", "âge", "ward", "renal", "charges", "resistant", "treatment", "outcome"}

func visits() []visit {
	all := make([]visit, 240)
	for i := range all {
		v := visit{
			ID: fmt.Sprint("P", i/2), Age: 18 + i*37%71, Ward: []string{"er", "gynécologie"}[i%11%2], Renal: i%7 == 0,
			Resistant: float64(10+i%13) / 100, Treatment: []string{"NIT", "CIP"}[i*i%17%2], Outcome: i*i%19 < 6,
		}
		if i%9 > 0 {
			v.Charges = new(float64(i*7919%4000) + 0.25)
		}
		all[i] = v
	}
	return all
}

// A dialect is one way to write the visits as text.
type dialect struct {
	delimiter, newline, decimal, thousands, yes, no, blank, above, below string
	percent                                                              bool
	cell                                                                 func(string) string
}

func plainCSV() dialect {
	return dialect{delimiter: ",", newline: "\n", decimal: ".", yes: "1", no: "0", cell: func(s string) string { return s }}
}

func (d dialect) write() []byte {
	flag := map[bool]string{true: d.yes, false: d.no}
	rows := [][]string{visitColumns}
	for _, v := range visits() {
		charges, resistant := d.blank, strings.Replace(fmt.Sprint(v.Resistant), ".", d.decimal, 1)
		if v.Charges != nil {
			charges = strings.Replace(fmt.Sprint(*v.Charges), ".", d.decimal, 1)
			if *v.Charges >= 1000 {
				charges = charges[:1] + d.thousands + charges[1:]
			}
		}
		if d.percent {
			resistant = fmt.Sprintf("%.0f%%", 100*v.Resistant)
		}
		rows = append(rows, []string{v.ID, fmt.Sprint(v.Age), v.Ward, flag[v.Renal], charges, resistant, v.Treatment, flag[v.Outcome]})
	}
	text := []byte(d.above)
	for _, row := range rows {
		cells := make([]string, len(row))
		for j, cell := range row {
			cells[j] = d.cell(cell)
		}
		text = append(text, strings.Join(cells, d.delimiter)+d.newline...)
	}
	return append(text, d.below...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func workbook(t *testing.T) []byte {
	t.Helper()
	book := excelize.NewFile()
	must(t, book.SetCellStr("Sheet1", "A1", "Audit of visits"))
	must(t, book.SetSheetRow("Sheet1", "A3", &visitColumns))
	for i, v := range visits() {
		row := []any{v.ID, v.Age, v.Ward, v.Renal, nil, v.Resistant, v.Treatment, v.Outcome}
		if v.Charges != nil {
			row[4] = *v.Charges
		}
		must(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+4), &row))
	}
	out, err := book.WriteToBuffer()
	must(t, err)
	return out.Bytes()
}

func forms(t *testing.T) map[string][]byte {
	t.Helper()
	text := func(change func(*dialect)) []byte {
		d := plainCSV()
		change(&d)
		return d.write()
	}
	encoded := func(e encoding.Encoding, text []byte) []byte {
		out, err := e.NewEncoder().Bytes(text)
		must(t, err)
		return out
	}
	clean := plainCSV().write()
	var zipped, columnar bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, err := zipper.Write(clean)
	must(t, err)
	must(t, zipper.Close())
	must(t, parquet.Write(&columnar, visits()))
	return map[string][]byte{
		"mark.csv":    encoded(unicode.UTF8BOM, clean),
		"windows.csv": encoded(charmap.Windows1252, text(func(d *dialect) { d.newline = "\r\n" })),
		"unicode.txt": encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text(func(d *dialect) { d.delimiter = "\t" })),
		"bars.txt":    text(func(d *dialect) { d.delimiter, d.newline, d.blank = "|", "\r", "NULL" }),
		"german.csv":  text(func(d *dialect) { d.delimiter, d.decimal, d.thousands = ";", ",", "." }),
		"title.csv":   text(func(d *dialect) { d.above, d.below = "Audit of visits,,,,,,,\n,,,,,,,\n", ",,,,,,,\n\n" }),
		"words.csv":   text(func(d *dialect) { d.yes, d.no, d.blank, d.percent = "Yes", "No", "#N/A", true }),
		"padded.csv":  text(func(d *dialect) { d.cell = func(s string) string { return " " + s + "  " } }),
		"quoted.csv": text(func(d *dialect) {
			d.thousands, d.yes, d.no, d.cell = ",", "TRUE", "FALSE", func(s string) string { return `"` + s + `"` }
		}),
		"packed.csv.gz":  zipped.Bytes(),
		"book.xlsx":      workbook(t),
		"visits.parquet": columnar.Bytes(),
		standardInput:    clean,
	}
}

// evaluated returns each field of the result, but for the notes on how the file was read.
func evaluated(t *testing.T, name string, content []byte) map[string]string {
	t.Helper()
	dir := t.TempDir()
	guideline := filepath.Join(dir, "g.pol")
	must(t, os.WriteFile(guideline, []byte(formsGuideline), 0o600))
	if name != standardInput {
		name = filepath.Join(dir, name)
		must(t, os.WriteFile(name, content, 0o600))
	}
	var out bytes.Buffer
	root := newRoot()
	root.SetArgs([]string{"evaluate", guideline, name, "--format", "json", "--set", "id=id"})
	root.SetIn(bytes.NewReader(content))
	root.SetOut(&out)
	root.SetErr(io.Discard)
	must(t, root.ExecuteContext(t.Context()))
	var raw map[string]json.RawMessage
	must(t, json.Unmarshal(out.Bytes(), &raw))
	fields := map[string]string{}
	for key, value := range raw {
		fields[key] = string(value)
	}
	delete(fields, "warnings")
	return fields
}

func TestEveryFormGivesTheSameResult(t *testing.T) {
	want := evaluated(t, "clean.csv", plainCSV().write())
	if !strings.Contains(want["values"], `"dr"`) || !strings.Contains(want["covariates"], `"charges"`) {
		t.Fatalf("the clean file gives too little to compare: %v", want)
	}
	for name, content := range forms(t) {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(want, evaluated(t, name, content)); diff != "" {
				t.Error(diff)
			}
		})
	}
}
