package cohort

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"

	"github.com/opekit/opekit/internal/literal/tabular/text"
)

const clean = `id,age,cost,risk,seen,ward,smoker,visits
p1,34,1234.5,0.07,2020-01-02,Réa,1,1200
p2,51,20000.25,0.35,2020-03-14,icu,0,3
p3,,15.75,0.575,2021-11-30,Réa,,45000
p4,77,-3.5,0.125,2019-07-04,,1,7
`

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	s, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func replaced(text string, pairs ...string) string {
	return strings.NewReplacer(pairs...).Replace(text)
}

func eachLine(text string, change func(i int, line string) string) string {
	var b strings.Builder
	for i, line := range strings.Split(strings.TrimSuffix(text, "\n"), "\n") {
		b.WriteString(change(i, line) + "\n")
	}
	return b.String()
}

func savedForms(t *testing.T) map[string]string {
	header, body, _ := strings.Cut(clean, "\n")
	quoted := eachLine(clean, func(_ int, s string) string { return `"` + replaced(s, ",", `","`) + `"` })
	european := replaced(clean, ",", ";", ".", ",")
	indexed := func(heading string) string {
		return heading + eachLine(clean, func(i int, s string) string { return strings.TrimPrefix(fmt.Sprint(i), "0") + "," + s })
	}
	flags := func(yes, no string) string { return replaced(clean, ",1,", ","+yes+",", ",0,", ","+no+",") }
	dates := func(a, b, c, d string) string {
		return replaced(clean, "2020-01-02", a, "2020-03-14", b, "2021-11-30", c, "2019-07-04", d)
	}
	forms := map[string]string{
		"byte-order mark":      "\ufeff" + quoted,
		"UTF-16LE":             encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replaced(clean, ",", "\t", "\n", "\r\n")),
		"UTF-16BE":             encoded(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 unmarked":      encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"UTF-32":               encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"Windows-1252":         encoded(t, charmap.Windows1252, clean),
		"one stray byte":       strings.Replace(clean, "é", "\xe9", 1),
		"decomposed accents":   norm.NFD.String(clean),
		"CR LF":                replaced(clean, "\n", "\r\n"),
		"CR":                   replaced(clean, "\n", "\r"),
		"CR CR LF":             replaced(clean, "\n", "\r\r\n"),
		"no last line end":     strings.TrimSpace(clean),
		"DOS end mark":         clean + "\x1a",
		"gzip":                 gzipped(clean),
		"gzip in two members":  gzipped(header+"\n") + gzipped(body),
		"semicolons":           replaced(clean, ",", ";"),
		"tabs":                 replaced(clean, ",", "\t"),
		"bars":                 replaced(clean, ",", "|"),
		"spaces":               replaced(clean, ",,", "  NA ", ",", " "),
		"sep line":             "sep=~\n" + replaced(clean, ",", "~"),
		"all quoted":           quoted,
		"padded":               replaced(clean, ",", " ,\u00a0 "),
		"padded quotes":        replaced(quoted, `","`, `" , "`),
		"upper-case header":    strings.ToUpper(header) + "\n" + body,
		"decimal commas":       european,
		"quoted decimal comma": replaced(quoted, ".", ","),
		"thousands commas":     replaced(quoted, "1234.5", "1,234.5", "20000", "20,000", "1200", "1,200", "45000", "45,000"),
		"thousands points":     replaced(european, "1234", "1.234", "20000", "20.000", "1200", "1.200", "45000", "45.000"),
		"thousands spaces":     replaced(european, "1234", "1\u202f234", "20000", "20 000", "1200", "1\u00a0200"),
		"thousands Swiss":      replaced(clean, "1234", "1'234", "45000", "45’000"),
		"percentages":          replaced(clean, "0.07", "7%", "0.35", "35 %", "0.575", "57.5%", "0.125", "12.5%"),
		"currency":             replaced(clean, "1234.5", `"$1,234.50"`, "15.75", "$15.75", "-3.5", "($3.50)"),
		"exponents":            replaced(clean, "1234.5", "1.2345E+03", "0.07", "7e-2", ",34,", ",+34.0,", "-3.5", "−3.5"),
		"title rows":           "Ward audit, 2021\n\nExported by:,Ann\n\n" + clean,
		"padded title rows":    "Ward audit,,,,,,,\n,,,,,,,\n" + clean,
		"comment rows":         "# a, b, c, d, e, f\n" + clean,
		"group names":          "who,,money,,when,where,habits,\n" + clean,
		"joined Excel files":   replaced(clean, "p3", "\ufeff"+strings.SplitAfter(clean, "\n")[0]+"p3"),
		"empty rows":           "\n \n" + replaced(clean, "p3", "\n \np3") + ",,,,,,,\n\"\",\"\"\n\n",
		"trailing delimiters":  replaced(clean, "\n", ",,\n"),
		"trailing in rows":     header + "\n" + replaced(body, "\n", ",\n"),
		"trailing in header":   header + ",\n" + body,
		"unnamed index":        indexed(""),
		"pandas index":         indexed("Unnamed: 0"),
		"R row names":          replaced(indexed("")[1:], "id,", `"id",`),
		"totals row":           clean + "Total,162,21247,1.12,,,2,46210\n",
		"psql":                 replaced(header+"\n----+----\n"+body, ",", " | ") + "(4 rows)\n",
		"joined files":         replaced(clean, "p3", header+"\np3"),
		"repeated column":      eachLine(clean, func(_ int, s string) string { return s + "," + s[:2] }),
		"yes and no":           flags("Yes", "NO"),
		"y and n":              flags("y", "n"),
		"true and false":       flags("TRUE", "False"),
		"T and F":              flags("T", "F"),
		"1.0 and 0.0":          flags("1.0", "0.0"),
		"1.00 and 0.00":        flags("1.00", "0.00"),
		"day first":            dates("02/01/2020", "14/03/2020", "30/11/2021", "04/07/2019"),
		"month first":          dates("1/2/20", "3/14/20", "11/30/21", "7/4/19"),
		"dotted dates":         dates("02.01.2020", "14.03.2020", "30.11.2021", "4.7.2019"),
		"named months":         dates("2 Jan 2020", `"March 14, 2020"`, "30NOV2021:00:00:00", "04-JUL-19"),
		"compact dates":        dates("20200102", "20200314", "20211130", "20190704"),
		"midnights":            dates("2020-01-02T00:00:00Z", "2020/03/14 12:00 AM", "2021-11-30 01:00:00.000+01:00", "2019-07-03T20:30-0330"),
	}
	for _, spelling := range []string{"NA", "n/a", "NaN", "NULL", ".", "?", "#N/A", `\N`, "<NA>"} {
		forms["missing as "+spelling] = replaced(clean, ",,", ","+spelling+",")
	}
	return forms
}

func TestEveryFormGivesTheSameColumns(t *testing.T) {
	want := read(t, clean, Options{})
	const shown = "id: category p1|p2|p3|p4; age: number 34|51||77; cost: number 1234.5|20000.25|15.75|-3.5; risk: number 0.07|0.35|0.575|0.125; " +
		"seen: date 2020-01-02|2020-03-14|2021-11-30|2019-07-04; ward: category Réa|icu|Réa|; smoker: flag 1|0||1; visits: number 1200|3|45000|7"
	if got := showTable(want); got != shown || notes(want) != "" {
		t.Fatalf("got %s\nwant %s\nnotes: %s", got, shown, notes(want))
	}
	for name, text := range savedForms(t) {
		t.Run(name, func(t *testing.T) {
			got, err := Read(t.Context(), "t", iotest.OneByteReader(strings.NewReader(text)), Options{})
			if err != nil {
				t.Fatal(err)
			}
			wantSame(t, want, got)
			if digest := fmt.Sprintf("%x", sha256.Sum256([]byte(text))); got.SHA256() != digest {
				t.Errorf("SHA256 = %s, want %s", got.SHA256(), digest)
			}
		})
	}
}

func TestWhatIsPassedOverIsNoted(t *testing.T) {
	forms := savedForms(t)
	for name, note := range map[string]string{
		"Windows-1252": "t:2: the text is not UTF-8", "title rows": "t:5: the column names", "empty rows": "t:6: empty lines",
		"unnamed index": "column 1 has no name", "R row names": "column 1 has no name", "totals row": `t:6: the row of "Total"`,
		"joined files": "t:4: a repeat of the header", "repeated column": "column 9 repeats column 1", "psql": "t:7: a remark",
	} {
		wantParts(t, notes(read(t, forms[name], Options{})), note)
	}
	if got := notes(read(t, clean+",,,,,,,\n\n", Options{})); got != "" {
		t.Errorf("empty rows below the table gave the note %q", got)
	}
}

func TestOptionsSettleTheForm(t *testing.T) {
	for _, c := range []struct {
		text string
		opt  Options
		want string
	}{
		{encoded(t, japanese.ShiftJIS, "a|b\n表|2\n"), Options{Encoding: "cp932"}, "a: category 表; b: number 2"},
		{encoded(t, charmap.Windows1251, "a\nда\n"), Options{Encoding: "CP1251"}, "a: category да"},
		{"a:b\n2:x,y\n", Options{Delimiter: ":"}, "a: number 2; b: category x,y"},
		{"a b\nx  z\n", Options{Delimiter: "space"}, "a: category x; b: category z"},
		{"a;b\n1.234;2,500\n", Options{Decimal: ","}, "a: number 1234; b: number 2.5"},
		{"a;b\n1.234;2,500\n", Options{Decimal: "."}, "a: number 1.234; b: number 2500"},
		{"\"x,y\n\n2019,2020\n3,4\n", Options{HeaderLine: 3}, "2019: number 3; 2020: number 4"},
	} {
		if got := showTable(read(t, c.text, c.opt)); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.opt, got, c.want)
		}
	}
}

// A script joins results to its own table by row number, so a row of empty cells must keep its place.
func TestBlankRowsKeepTheirPlace(t *testing.T) {
	table := read(t, "a,b\n,\n1,x\n\"\", \n0,y\n,\nTotal,1\n,\n,\n", Options{})
	if got, want := showTable(table), "a: flag |1||0; b: category |x||y"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	wantParts(t, notes(table), "t:2: the row has only empty cells", `t:7: the row of "Total"`)

	long := read(t, "a,b\n1,2\n3,4\n"+strings.Repeat(",\n", text.BlockBytes), Options{})
	if long.Len() != 2 || notes(long) != "" {
		t.Errorf("with a long tail of empty rows: %d rows, and the notes %q", long.Len(), notes(long))
	}
}
