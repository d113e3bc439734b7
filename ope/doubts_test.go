package ope_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

const giveB = "treatments A, B\notherwise give B"

// pasted returns a study of the outcome y, with further lines at its end.
func pasted(t *testing.T, outcome string, lines ...string) ope.Study {
	t.Helper()
	path := filepath.Join(t.TempDir(), "c.yaml")
	text := "outcomes: [" + outcome + "]\nrepeats: 1\npropensity: {model: logistic}\noutcome_model: linear\n" + strings.Join(lines, "\n")
	check(t, os.WriteFile(path, []byte(text), 0o600))
	study, err := ope.LoadStudy(path)
	check(t, err)
	return study
}

// linesOf returns the lines that a warning offers: the cure, and then `meant`.
func linesOf(text string) []string {
	var lines []string
	for _, m := range regexp.MustCompile("`(\\w+: [^`]+)`").FindAllStringSubmatch(text, -1) {
		lines = append(lines, m[1])
	}
	return lines
}

func warningCodes(warnings []ope.Warning) []string {
	var codes []string
	for _, w := range warnings {
		if !w.Note {
			codes = append(codes, w.Code)
		}
	}
	return codes
}

func TestPastedCureForValuesGivesTheCleanResult(t *testing.T) {
	// A twin gives a row's cells with the fault and without. odd is true of a tenth of the rows.
	type twin func(n, y int, odd bool) (faulty, clean string)
	covariate := func(f func(n int) string, odd1, odd2 string) twin {
		return func(n, y int, odd bool) (string, string) {
			if odd {
				return fmt.Sprint(odd1, ",", y), fmt.Sprint(odd2, ",", y)
			}
			return fmt.Sprint(f(n), ",", y), fmt.Sprint(f(n), ",", y)
		}
	}
	outcome := func(faulty, clean [3]string) twin {
		return func(n, y int, odd bool) (string, string) {
			if odd {
				y = 2
			}
			return fmt.Sprint(n, ",", faulty[y]), fmt.Sprint(n, ",", clean[y])
		}
	}
	number := func(n int) string { return fmt.Sprint(n) }
	day := func(n int) string { return fmt.Sprintf("%d/03/20%d", 13+n%15, n/5+2) }
	for _, c := range []struct {
		code, header, outcome, more string
		twin                        twin
	}{
		{"missing_code", "Alter: `Jahre` #1", "y", "", covariate(number, "-888.0", "")},
		{"missing_code", "null", "y", "", covariate(number, "9998", "")},
		{"missing_code", "x", "y", "", outcome([3]string{"0", "1", "-9"}, [3]string{"0", "1", ""})},
		{"tiny_zero", "x", "y", "", outcome([3]string{"5.39760534693403e-79", "1", "1"}, [3]string{"0", "1", "1"})},
		{"placeholder_date", "seen", "y", "covariates: [seen]", covariate(day, "30/12/1899", "")},
		{"placeholder_date", "seen", "y", "covariates: [seen]", covariate(day, "01/01/1970", "")},
		{"outcome_two_codes", "x", "y", "", outcome([3]string{"1", "2", "1"}, [3]string{"0", "1", "0"})},
		{"outcome_two_codes", "x", "y", "", outcome([3]string{"-1", "1", "-1"}, [3]string{"0", "1", "0"})},
		{"outcome_unknown", "x", "{column: y, event: [Dead]}", "", outcome([3]string{"Alive", "Dead", "Lost to follow-up"}, [3]string{"Alive", "Dead", ""})},
		{"outcome_unknown", "x", "{column: y, event: [1]}", "", outcome([3]string{"2", "1", "9"}, [3]string{"2", "1", ""})},
		{"outcome_only_yes", "x", "y", "", outcome([3]string{"", "Yes", "NA"}, [3]string{"No", "Yes", "No"})},
		{"outcome_only_yes", "x", "{column: y, event: [X]}", "", outcome([3]string{"", "X", ""}, [3]string{"o", "X", "o"})},
		{"mixed_units", "Hb", "y", "", func(n, y int, odd bool) (string, string) {
			clean := fmt.Sprint(n+60, ",", y)
			if odd {
				return fmt.Sprint(float64(n+60)/10, ",", y), clean
			}
			return clean, clean
		}},
		{"two_numbers", "RR", "y", "", func(n, y int, _ bool) (string, string) {
			return fmt.Sprintf("%d / %d,%d", n+60, 60+n*7%31, y), fmt.Sprintf("%d,%d,%d", n+60, 60+n*7%31, y)
		}},
	} {
		t.Run(c.code, func(t *testing.T) {
			var tables [2]string
			for i, header := range []string{c.header, strings.Replace(c.header, "RR", "sbp,dbp", 1)} {
				tables[i] = generate("treatment,"+header+",y", 300, func(_ int, rng *rand.Rand) string {
					faulty, clean := c.twin(40+rng.IntN(50), bit(rng.Float64() < 0.3), rng.Float64() < 0.1)
					return []string{"A,", "B,"}[rng.IntN(2)] + []string{faulty, clean}[i]
				})
			}
			doubts := func(table string, lines ...string) []ope.Warning {
				study := pasted(t, c.outcome, append(lines, c.more)...)
				return ope.Doubts(read(t, table, study), study)
			}
			found := doubts(tables[0])
			if !slices.Equal(warningCodes(found), []string{c.code}) {
				t.Fatalf("warnings %v", found)
			}
			lines := linesOf(found[0].Message)
			if left := slices.Concat(doubts(tables[0], lines[0]), doubts(tables[0], lines[1]), doubts(tables[1])); len(left) > 0 {
				t.Errorf("cured, meant or clean, it still draws %v", left)
			}
			got := compare(t, tables[0], pasted(t, c.outcome, c.more, lines[0]), giveB).Contrasts[0]
			want := compare(t, tables[1], pasted(t, c.outcome, c.more), giveB).Contrasts[0]
			near(t, "difference", got.Value, float64(want.Value), 1e-12)
			near(t, "standard error", got.SE, float64(want.SE), 1e-12)
		})
	}
}

func TestKnownLevelsOfAnOutcomeDrawNoDoubt(t *testing.T) {
	levels := []string{"Dead", "Alive", "Not readmitted", "None", "Died (cause unknown)", "No", "Unchanged", "Lost weight"}
	table := generate("treatment,y", 80, func(i int, _ *rand.Rand) string { return []string{"A,", "B,", "B,"}[i%3] + levels[i%len(levels)] })
	study := pasted(t, "{column: y, event: [Dead]}")
	if text := fmt.Sprint(ope.Doubts(read(t, table, study), study)); strings.Contains(text, "outcome_") {
		t.Error(text)
	}
}

func TestWarningsAreMergedOrderedAndSilenced(t *testing.T) {
	table := generate("treatment,a,b,c,y", 120, func(i int, rng *rand.Rand) string {
		cell := func() int { return []int{40 + rng.IntN(40), 999}[bit(rng.IntN(10) == 0)] }
		return fmt.Sprint([]string{"A,", "B,"}[i%2], cell(), ",", cell(), ",", cell(), ",", rng.Float64())
	})
	res := compare(t, table, pasted(t, "y"), giveB)
	codes := warningCodes(res.Warnings)
	if codes[0] != "missing_code" || slices.Contains(codes[1:], "missing_code") || !slices.Contains(codes, "effective_sample_size") {
		t.Fatalf("warnings %v", res.Warnings)
	}
	if got := linesOf(res.Warnings[0].Message)[0]; got != "missing: {a: [999], b: [999], c: [999]}" {
		t.Errorf("the cure is %s", got)
	}
	res = compare(t, table, pasted(t, "y", "meant: {A: [missing_code]}", `meant: {"*": [effective_sample_size], c: missing_code}`), giveB)
	if got := linesOf(res.Warnings[0].Message)[0]; got != "missing: {b: [999]}" || message(res, "effective_sample_size") != "" {
		t.Errorf("with some meant, the warnings are %v", res.Warnings)
	}
	_, err := try(t, table, pasted(t, "y"), "treatments A, B\ninput a: number from 0 to 120\notherwise give B")
	if failed, ok := errors.AsType[*ope.RunError](err); !ok || failed.Warnings[0].Code != "missing_code" {
		t.Errorf("a run that fails gives %#v", err)
	}
	_, err = try(t, table, ope.Study{Meant: map[string][]string{"a": {"sentinel"}}}, giveB)
	if err == nil || !strings.Contains(err.Error(), `"sentinel", which is no warning's code`) {
		t.Errorf("an unknown code gives %v", err)
	}
}
