package poltest

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/dsl"
)

// Annotated tests diagnose on the files that match pattern. A line `---` separates guidelines.
// Each `#! text` on a line expects a diagnostic there whose `COLUMN: SEVERITY: MESSAGE` holds text.
// A surplus diagnostic fails the test, as a missing one does.
func Annotated(t *testing.T, pattern string, diagnose func(t *testing.T, text string) dsl.Diagnostics) {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, path := range paths {
		src, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		lines := 0
		for text := range strings.SplitSeq(strings.ReplaceAll(string(src), "\r\n", "\n"), "\n---\n") {
			// Blank lines in front keep the line numbers those of the file.
			compare(t, path, strings.Repeat("\n", lines)+text, diagnose)
			lines += strings.Count(text, "\n") + 2
		}
	}
}

func compare(t *testing.T, path, text string, diagnose func(*testing.T, string) dsl.Diagnostics) {
	t.Helper()
	found := diagnose(t, text)
	for i, line := range strings.Split(text, "\n") {
		for _, want := range strings.Split(line, "#!")[1:] {
			want = strings.TrimSpace(want)
			at := slices.IndexFunc(found, func(d dsl.Diagnostic) bool { return d.Line == i+1 && strings.Contains(spell(d), want) })
			if at < 0 {
				t.Errorf("%s:%d: missing %q", path, i+1, want)
				continue
			}
			found = slices.Delete(found, at, at+1)
		}
	}
	for _, d := range found {
		t.Errorf("%s:%d: surplus %s", path, d.Line, spell(d))
	}
}

func spell(d dsl.Diagnostic) string {
	return strconv.Itoa(d.Col) + ": " + string(d.Severity) + ": " + d.Message
}
