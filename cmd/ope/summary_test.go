package main

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestTheExampleFitsOneScreen(t *testing.T) {
	if testing.Short() {
		t.Skip("it analyses the whole example")
	}
	t.Parallel()
	out, err := exec.CommandContext(t.Context(), "ope", "evaluate", "../../guidelines/idsa_uti.pol", "../../examples/uti.csv").CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	order := `(?s)The finding.*per 1,000.*Whom it holds for.*Who is left out.*kidney disease.*In the whole cohort.*Checks.*Hidden confounding`
	if lines := strings.Count(string(out), "\n"); lines > 40 || !regexp.MustCompile(order).Match(out) {
		t.Errorf("want the whole summary in 40 lines, but got these %d:\n%s", lines, out)
	}
	for line := range strings.SplitSeq(string(out), "\n") {
		if utf8.RuneCountInString(line) > 100 {
			t.Errorf("over 100 columns: %s", line)
		}
	}
}
