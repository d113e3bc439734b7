package yamlkey

import (
	"strings"
	"testing"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

func TestLine(t *testing.T) {
	for want, got := range map[string]string{
		`missing: {age: [999, -1, 1900-01-01]}`: Line("missing", List("999", "-1", "1900-01-01"), "age"),
		`recode: {"my age": {"90+": 90}}`:       Line("recode", Scalar("90"), "my age", "90+"),
		`outcomes: [{column: "null"}]`:          Line("outcomes", Seq(Map(Entry{"column", Scalar("null")}))),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// FuzzLine checks that any text, as a name and as a value, reads back as it was.
func FuzzLine(f *testing.F) {
	for _, seed := range []string{"", "a: b", "a`b", "#", "*x", "~", "<<", "007", "-", "1e5", "a\nb", "\u2028\ufeff\x7f", `"\`, " é ", strings.Repeat("x", 2000)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			t.Skip("cells and names are UTF-8")
		}
		line := Line("key", List(text), text)
		var doc yaml.Node
		if err := yaml.Unmarshal([]byte(line), &doc); err != nil || strings.ContainsAny(line, "`\n") {
			t.Fatalf("%s: %v", line, err)
		}
		if entry := doc.Content[0].Content[1].Content; entry[0].Value != text || entry[1].Content[0].Value != text {
			t.Errorf("%s does not read back as %q", line, text)
		}
	})
}
