package cohort

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/text"
)

func TestShapes(t *testing.T) {
	for _, c := range [][2]string{
		{"weight\n70,5\n80,25\n", "weight: number 70.5|80.25"},
		{"full name\nJo Doe\nAl Roe\n", "full name: category Jo Doe|Al Roe"},
		{"drug\nA; B\nC\nD\n", "drug: category A; B|C|D"},
		{"age\n30\n\"\"\n40\n", "age: number 30||40"},
		{"kg, net;cm, bare\n70,5;180,2\n", "kg, net: number 70.5; cm, bare: number 180.2"},
		{"a,b\n2,x;y\n3,z;w\n", "a: number 2|3; b: category x;y|z;w"},
		{"a,b\n5'10\",\"Big\" Joe\n6',\"x\"\"y\"\n", `a: category 5'10"|6'; b: category "Big" Joe|x"y`},
		{"\"dose\n(mg)\",b\n2,3\n", "dose\n(mg): number 2; b: number 3"},
		{",age\n0,30\n1,40\n", "age: number 30|40"},
		{",sex\n0,F\n1,M\n", "sex: category F|M"},
		{"a,b\nx,y\nz,w\n", "a: category x|z; b: category y|w"},
		{"Site:,North\n\nage,sex\n30,F\n40,M\n", "age: number 30|40; sex: category F|M"},
		{"age,dose\nyears,mg\n30,2\n40,3\n", "age: number |30|40; dose: number |2|3"},
		{"kind,n\nTotal,2\nPartial,3\nTotal,4\n", "kind: category Total|Partial|Total; n: number 2|3|4"},
		{"id,2019,b\n7,3,4\n", "id: number 7; 2019: number 3; b: number 4"},
		{"\"a\" \"b\"\n\"1\" 5 \"x y\"\n\"2\" 6 \"z\"\n", "a: number 5|6; b: category x y|z"},
	} {
		if got := showTable(read(t, c[0], Options{})); got != c[1] {
			t.Errorf("%q:\n got %s\nwant %s", c[0], got, c[1])
		}
	}
}

func TestRefusals(t *testing.T) {
	rows := strings.Repeat("1,x,\n", 300)
	whole := gzipped(clean)
	for name, c := range map[string]struct {
		text string
		opt  Options
		want []string
	}{
		"empty":             {text: "\n \n", want: []string{"t: it is empty"}},
		"header only":       {text: "a,b\n", want: []string{"no rows"}},
		"no header":         {text: "1,2.5,x\n3,4,y\n", want: []string{"t:1:", "header_line"}},
		"short row":         {text: "a,b,c\n1,2,3\n4,5\n6,7,8\n", want: []string{"t:3:", "2 cells", "3 columns"}},
		"short first row":   {text: "a,b,c\n4,5\n1,2,3\n6,7,8\n", want: []string{"t:2:"}},
		"all rows short":    {text: "a,b,c\n4,5\n1,2\n6,7\n", want: []string{"t:2:"}},
		"long row":          {text: "a,b\n1,2\n3,4,5\n6,7\n", want: []string{"t:3:", "quotation marks"}},
		"long row of text":  {text: "a,b\nx,y,z\n3,4\n6,7\n", want: []string{"t:2:"}},
		"all rows long":     {text: "id,kg\n1,70,5\n2,80,1\n", want: []string{"t:2:", "3 cells"}},
		"shift into blank":  {text: "a,b,c\n" + rows + "2,Doe, Jo,\n", want: []string{"t:302:", "4 cells"}},
		"shift into spare":  {text: "a,b\n" + rows + "2,Doe, Jo\n", want: []string{"t:302:"}},
		"lost before spare": {text: "a,b\n" + rows + "x,\n", want: []string{"t:302:"}},
		"cut short":         {text: clean + "p5", want: []string{"t:6:", "1 cell,"}},
		"open quote":        {text: "a,b\n1,\"x\n2,y\n", want: []string{"t:2:", "never closed"}},
		"swallowed row":     {text: "a,b\n1,\"x\n2,\"y\"\n", want: []string{"t:2:", "runs on"}},
		"gzip cut short":    {text: whole[:len(whole)-5], want: []string{"gzip", "cut short"}},
		"gzip twice":        {text: gzipped(whole), want: []string{"twice"}},
		"binary":            {text: "\x89PNG\r\n\x1a\n\x00\x01\x02\x03\x04", want: []string{"not a table"}},
		"JSON":              {text: `[{"a": 1, "b": 2}]`, want: []string{"JSON"}},
		"xls":               {text: "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", want: []string{".xls", "soffice"}},
		"old Stata":         {text: "\x72\x02\x01\x00", want: []string{"Stata", "read_dta"}},
		"SAS transport":     {text: "HEADER RECORD*******LIBRARY HEADER", want: []string{"SAS", "read_xpt"}},
		"not UTF-8":         {"a\nb\n\xe9\n", Options{Encoding: "utf-8"}, []string{"line 3", "encoding"}},
		"header past end":   {clean, Options{HeaderLine: 99}, []string{"t:99:", "header_line"}},
		"bad options":       {clean, Options{Delimiter: "ab", Decimal: ";", Encoding: "x", HeaderLine: -1}, []string{"delimiter", "decimal", "encoding", "header_line"}},
		"long cell":         {text: "a,b\n1," + strings.Repeat("x", raw.MaxCellBytes+1), want: []string{"t:2:", "limit of 1 MiB"}},
		"too wide":          {text: strings.Repeat("a,", raw.MaxColumns+1), want: []string{"limit of 100000"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Read(t.Context(), "t", strings.NewReader(c.text), c.opt)
			wantError(t, err, c.want...)
		})
	}
}

// endless repeats a byte.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func TestEndlessLineIsRefused(t *testing.T) {
	_, err := Read(t.Context(), "t", io.MultiReader(strings.NewReader("a,b\n"+strings.Repeat("1,2\n", 50)), endless('x')), Options{})
	wantError(t, err, "t:52:", "limit of 64 MiB")
}

func TestGzipBombIsRefused(t *testing.T) {
	bomb := gzipped("a,b\n"+strings.Repeat("1,2\n", 50)) + strings.Repeat(gzipped(strings.Repeat(" ", 1<<20)), 1000)
	_, err := Read(t.Context(), "t", strings.NewReader(bomb), Options{})
	wantError(t, err, "500 times its size")
}

func TestReadErrorIsReported(t *testing.T) {
	broken := errors.New("disk on fire")
	r := io.MultiReader(strings.NewReader("a,b\n"+strings.Repeat("1,2\n", 30000)), iotest.ErrReader(broken))
	if _, err := Read(t.Context(), "t", r, Options{}); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestCancelStopsASilentPipe(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r, w := io.Pipe()
	defer w.Close()
	go func() {
		_, _ = io.WriteString(w, clean)
		cancel()
	}()
	if _, err := Read(ctx, "t", r, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPlaces(t *testing.T) {
	table := read(t, "title\r\r\n\r\r\na,b\r\r\n2,\"x\r\ny\"\r\r\n3,z\r\r\n\r\r\n4,w\r\r\n", Options{})
	sub := table.Subset([]int{2, 1, 0}).Subset([]int{0, 1}).With()
	got := []string{table.Place(0), table.Place(1), table.Place(2), sub.Place(0), sub.Place(1)}
	if want := []string{"t:4", "t:6", "t:8", "t:8", "t:6"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRowsBetweenDittoMarksAreNoted(t *testing.T) {
	wantParts(t, notes(read(t, "a,b,c\n1,x,2\n2,\",3\n3,\",4\n", Options{})), "t:3: a quoted cell spans lines")
}

func readInBlocks(ctx context.Context, data string, options Options, size int) (*Table, error) {
	opt, err := options.parse()
	if err != nil {
		return nil, err
	}
	g, err := text.Read(ctx, "t", strings.NewReader(data), []byte(data[:min(len(data), 1024)]), opt, size)
	if err != nil {
		return nil, err
	}
	return newTable(ctx, g, opt)
}

// The independent answer is the cells that encoding/csv was given to write.
func TestCellsSurviveAnyBlockSize(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		cell := rapid.OneOf(rapid.SampledFrom([]string{"0", "1", "0", "1", "0", "1", "", "10", "01", "No", "No", "No", "x,x"}), rapid.StringMatching(`x[a-c",;\n é]{0,9}x`))
		width := rapid.IntRange(2, 12).Draw(t, "width")
		rows := rapid.SliceOfN(rapid.SliceOfN(cell, width, width), 1, 150).Draw(t, "rows")
		var header []string
		for j := range width {
			header = append(header, fmt.Sprint("c", j))
		}
		var b strings.Builder
		w := csv.NewWriter(&b)
		w.Comma, w.UseCRLF = rapid.SampledFrom([]rune(",;\t")).Draw(t, "delimiter"), rapid.Bool().Draw(t, "crlf")
		if err := w.WriteAll(append([][]string{header}, rows...)); err != nil {
			t.Fatal(err)
		}
		// Rows of empty cells count as patients, except below the table.
		for len(rows) > 0 && strings.Join(rows[len(rows)-1], "") == "" {
			rows = rows[:len(rows)-1]
		}
		if len(rows) == 0 {
			return
		}
		table, err := readInBlocks(context.Background(), b.String(), Options{Categorical: header}, rapid.IntRange(1, 3000).Draw(t, "block"))
		if err != nil {
			t.Fatalf("%v, from %q", err, b.String())
		}
		if table.Len() != len(rows) {
			t.Fatalf("got %d rows, want %d, from %q", table.Len(), len(rows), b.String())
		}
		for j, c := range table.Columns() {
			for i, row := range rows {
				if c.Text(i) != row[j] {
					t.Fatalf("row %d, column %d: got %q, want %q", i, j, c.Text(i), row[j])
				}
			}
		}
	})
}
