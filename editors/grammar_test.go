package editors_test

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// scopes colours a line as TextMate does: the leftmost match wins, and of those the first. Go has
// no look-ahead, so a pattern's is taken out and the scopes found are a little wider than an editor's.
func scopes(t *testing.T, line string) map[string]string {
	t.Helper()
	text, err := os.ReadFile("vscode/pol.tmLanguage.json")
	if err != nil {
		t.Fatal(err)
	}
	var grammar struct {
		Patterns []struct{ Name, Match string }
	}
	if err := json.Unmarshal(text, &grammar); err != nil {
		t.Fatal(err)
	}
	lookAhead := regexp.MustCompile(`\(\?=[^)]*\)`)
	var choices []string
	for _, p := range grammar.Patterns {
		choices = append(choices, "("+lookAhead.ReplaceAllString(p.Match, "")+")")
	}
	found := map[string]string{}
	for _, match := range regexp.MustCompile(strings.Join(choices, "|")).FindAllStringSubmatch(line, -1) {
		for i, p := range grammar.Patterns {
			if match[i+1] != "" {
				found[match[0]] = strings.TrimSuffix(p.Name, ".pol")
			}
		}
	}
	return found
}

func TestScopes(t *testing.T) {
	want := map[string]string{
		"RULE": "keyword.control", `"a # \"b\""`: "string.quoted.double", "when": "keyword.control", "`if \\` so`": "variable.other.quoted",
		">=": "keyword.operator", "12.5%": "constant.numeric", "or": "keyword.operator.word", "order2": "variable.other",
		"is missing": "keyword.operator.word", "give": "keyword.control", "usual care except": "keyword.other", "A": "variable.other",
		`# or "not"`: "comment.line.number-sign", "2020-01-31": "constant.numeric.date",
	}
	got := scopes(t, `RULE "a # \"b\"": when `+"`if \\` so`"+` >= 12.5% or 2020-01-31 >= order2 is missing give usual care except A # or "not"`)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestEveryWordOfTheParserIsKnown(t *testing.T) {
	parser, err := os.ReadFile("../dsl/grammar.go")
	if err != nil {
		t.Fatal(err)
	}
	grammar, err := os.ReadFile("vscode/pol.tmLanguage.json")
	if err != nil {
		t.Fatal(err)
	}
	words := regexp.MustCompile(`'([a-z]+)'`).FindAllSubmatch(parser, -1)
	if len(words) < 30 {
		t.Fatalf("found only %d words in the parser", len(words))
	}
	for _, word := range words {
		if !regexp.MustCompile(`[:|+?b]` + string(word[1]) + `[|)\\(]`).Match(grammar) {
			t.Errorf("the TextMate grammar lacks %s", word[0])
		}
	}
}
