package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestAuthorsManual follows each page as a reader would, in a folder with a copy of examples/.
// A block whose fence names a file is saved. In a console block, each command is run, and each line
// shown after it must be in its output, in order; there … stands for anything.
func TestAuthorsManual(t *testing.T) {
	for _, page := range []string{"tutorial", "authoring", "guidelines", "sql", "cohort", "suggest"} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile("../../docs/" + page + ".md")
			if err != nil {
				t.Fatal(err)
			}
			dir := t.TempDir()
			if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS("../../examples")); err != nil {
				t.Fatal(err)
			}
			for _, block := range regexp.MustCompile("(?ms)^```(\\w+) ?(\\S*)\n(.*?)^```").FindAllStringSubmatch(string(text), -1) {
				switch kind, file, body := block[1], block[2], block[3]; {
				case file != "":
					if err := os.WriteFile(filepath.Join(dir, file), []byte(body), 0o666); err != nil {
						t.Fatal(err)
					}
				case kind == "pol":
					t.Errorf("this block names no file, so nothing runs it:\n%s", body)
				case kind == "console":
					for _, step := range strings.Split("\n"+body, "\n$ ")[1:] {
						command, shown, _ := strings.Cut(step, "\n")
						follow(t, dir, command, shown)
					}
				}
			}
		})
	}
}

func follow(t *testing.T, dir, command, shown string) {
	for _, tool := range []string{"sh", "sqlite3"} {
		if _, err := exec.LookPath(tool); err != nil && strings.Contains("sh "+command, tool+" ") {
			t.Skipf("%s is not installed", tool)
		}
	}
	cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	if (err != nil) != strings.Contains(shown, "FAILED") {
		t.Fatalf("%s: %v\n%s", command, err, out)
	}
	rest := out
	for line := range strings.Lines(shown) {
		fields := strings.Fields(strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*"))
		at := regexp.MustCompile(`(?m)^ *` + strings.Join(fields, " +") + `\r?$`).FindIndex(rest)
		if at == nil {
			t.Fatalf("%s: no line %q in\n%s", command, line, out)
		}
		rest = rest[at[1]:]
	}
}
