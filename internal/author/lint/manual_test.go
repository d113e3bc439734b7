package lint

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
)

// Each guideline in the reference is canonical, and gives the errors and warnings shown below it, or none.
func TestLanguageReference(t *testing.T) {
	page, err := os.ReadFile("../../../docs/language.md")
	if err != nil {
		t.Fatal(err)
	}
	blocks := regexp.MustCompile("(?s)```pol\n(.*?)```\n(?:\n```text\n(.*?)\n```)?").
		FindAllStringSubmatch(strings.ReplaceAll(string(page), "\r\n", "\n"), -1)
	if len(blocks) == 0 {
		t.Fatal("the page has no guidelines")
	}
	for _, block := range blocks {
		text, want := block[1], block[2]
		f, _ := dsl.Parse("g.pol", []byte(text))
		if formatted, _ := dsl.Format(f); formatted != text {
			t.Errorf("not canonical:\n%s", cmp.Diff(text, formatted))
		}
		_, found := program.Compile("g.pol", []byte(text), nil)
		if found == nil {
			found = slices.DeleteFunc(check(t, text).Diagnostics, func(d dsl.Diagnostic) bool { return d.Severity == dsl.Note })
		}
		if diff := cmp.Diff(want, found.Error()); diff != "" {
			t.Error(diff)
		}
	}
}
