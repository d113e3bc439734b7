package dsl_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/lab/poltest"
)

func check(_ *testing.T, text string) dsl.Diagnostics {
	f, _ := dsl.Parse("g.pol", []byte(text))
	return dsl.Check(f)
}

func TestDiagnostics(t *testing.T) {
	poltest.Annotated(t, "testdata/*.pol", check)
	poltest.Annotated(t, "testdata/cases/*.pol", check)
}

func TestDiagnosticText(t *testing.T) {
	got := check(t, "input 年齢: number\n\twhen 年齢 > \x1b give usual care\notherwise give usual care").Error()
	want := `g.pol:2:12: unexpected character '\x1b' (U+001B): remove it, or if it is part of a name put the name in backticks
     when 年齢 > \x1b give usual care
                 ^`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestLimits(t *testing.T) {
	r := strings.Repeat
	var chain, doubling strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&chain, " define d%d = d%d", i, (i+1)%2000)
		fmt.Fprintf(&doubling, " define d%d = d%d and d%[2]d", i, i+1)
	}
	for name, c := range map[string]struct{ condition, want string }{
		"size":          {"a #" + r("x", dsl.MaxSize), "over 1 MB"},
		"100 brackets":  {r("(", 100) + "a" + r(")", 100), ""},
		"101 brackets":  {r("(", 101) + "a" + r(")", 101), "over 100 deep"},
		"unclosed":      {r("(", 50000), "over 100 deep"},
		"100 nots":      {r("not ", 100) + "a", ""},
		"nots":          {r("not ", 5000) + "a", "over 100 deep"},
		"minuses":       {r("-", 5000) + "1 > 0", "over 100 deep"},
		"powers":        {r("1 ^ ", 1000) + "1 > 0", "over 100 deep"},
		"ifs":           {r("if a then a else ", 1000) + "a", "over 100 deep"},
		"flat or":       {r("a and a or ", 3000) + "a", ""},
		"flat sum":      {r("1 - ", 3000) + "1 > 0 or a", ""},
		"flat list":     {"a in (" + r("true, ", 3000) + "true)", ""},
		"long cycle":    {"d0" + chain.String(), "d0 -> d1 -> d2 -> d3 -> ... -> d1997"},
		"shared":        {"d0 define d2000 = a" + doubling.String(), ""},
		"many mistakes": {r("b or ", 3000) + "a", "too many errors"},
	} {
		got := check(t, "input a: flag otherwise give usual care eligible when "+c.condition).Error()
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") || len(got) > 50000 {
			t.Errorf("%s: want %q, got %.300s", name, c.want, got)
		}
	}
}

func TestTextFromNotepadAndWord(t *testing.T) {
	const plain = "guideline \"Café A\"\ninput x: number\nwhen x - 1 >= 20% and x <= 3 and x != 2 give usual care # why\notherwise give usual care\n"
	encode := func(e encoding.Encoding, text string) string {
		out, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	word := strings.NewReplacer(`"Café A"`, "“Café\u00a0A”", "20%", "20\u00a0%", "when x", "When\u00a0x", "and", "AND", " - ", " – ").Replace(plain)
	for name, text := range map[string]string{
		"UTF-8 with a mark": encode(unicode.UTF8BOM, plain),
		"UTF-16 LE":         encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plain),
		"UTF-16 BE":         encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), plain),
		"UTF-16, no mark":   encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), plain),
		"ANSI":              encode(charmap.Windows1252, word),
		"symbols":           strings.NewReplacer(">=", "≥", "<=", "≤", "!=", "≠", "\n", "\v").Replace(word),
	} {
		if got := format(t, text); got != plain {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
	for text, want := range map[string]string{"PK\x03\x04": "save the guideline as plain text", "ab\x00": "not a text file"} {
		if got := check(t, text); len(got) != 1 || !strings.Contains(got.Error(), want) {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
