package recipe_test

import (
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// TestMistakes reads recipes whose faulty lines end in `# error: TEXT; TEXT`, with a piece of each error
// on that line. A surplus error fails, as a missing one does.
func TestMistakes(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.yaml")
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		_, err = recipe.Parse("r", text)
		got := strings.Split(fmt.Sprint(err), "\n")
		for i, line := range strings.Split(string(text), "\n") {
			_, wanted, _ := strings.Cut(line, "# error: ")
			for want := range strings.FieldsFuncSeq(wanted, func(r rune) bool { return r == ';' }) {
				at := slices.IndexFunc(got, func(e string) bool {
					return strings.HasPrefix(e, fmt.Sprintf("r:%d:", i+1)) && strings.Contains(e, strings.TrimSpace(want))
				})
				if at < 0 {
					t.Errorf("%s:%d: no error with %q", path, i+1, want)
					continue
				}
				got = slices.Delete(got, at, at+1)
			}
		}
		for _, e := range got {
			t.Errorf("%s: surplus error %s", path, e)
		}
	}
}

const start = "tables: omop\ncodes: {s: {from: drugs}}\nindex: {treatments: {A: s}, washout: ever}\n"

func parse(t *testing.T, text string) *recipe.Recipe {
	t.Helper()
	r, err := recipe.Parse("r", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestCodesAreReadAsTyped(t *testing.T) {
	r := parse(t, strings.Replace(start, "drugs}", `drugs, exact: [250.10, 0420, 1e3, NO, null, NA, " Éb ", 0x1F, 2020-01-01, na], prefix: N3_%}`, 1))
	same(t, r.Sets[0].Match, recipe.Codes{
		Exact: []string{"250.10", "0420", "1e3", "no", "null", "na", "Éb", "0x1f", "2020-01-01"}, Prefix: []string{"n3_%"},
	})
}

func TestWindows(t *testing.T) {
	r := parse(t, strings.Replace(start, "ever}", "30, indication: {any: s, days: 2}}", 1)+`
features:
  a: {any: s}
  b: {count: s, days: 90}
  c: {days_since: s, days: [ever, 0]}
  d: {any: s, days: ever}
  age: age
automatic: {from: conditions, days: [0, 0], prevalence: 12.5%}
outcomes:
  e: {any: [s, death], days: 30}
  f: {any: death, days: [3, 3]}`)
	got := []recipe.Window{r.Index.Washout, r.Index.Indication.Window, r.Outcomes[0].Window, r.Outcomes[1].Window}
	for _, f := range r.Features[:4] {
		got = append(got, f.Window)
	}
	same(t, got, []recipe.Window{{-30, -1}, {-2, 0}, {1, 30}, {3, 3}, {recipe.Ever, -1}, {-90, -1}, {recipe.Ever, 0}, {recipe.Ever, -1}})
	same(t, r.Automatic.Prevalence.Cmp(big.NewRat(1, 8)), 0)
	same(t, names.Of(r.Events, func(e *recipe.Events) string { return e.Name }), []string{"conditions", "drugs"})
	if notes := r.Notes(); len(notes) != 1 || !strings.Contains(notes[0], "by c and the automatic features.") {
		t.Errorf("notes: %q", notes)
	}
	same(t, parse(t, start+"features: {a: {any: s}, age: age}").Notes(), nil)
}

func TestAnchorsAndMerges(t *testing.T) {
	r := parse(t, start+`
features:
  a: &year {any: s, days: 365}
  b: *year
  c: {days: 7, <<: *year}
  d: &loop {<<: [*loop, *year]}`)
	for i, from := range []int{-365, -365, -7, -365} {
		same(t, r.Features[i].Window, recipe.Window{From: from, To: -1})
		same(t, r.Features[i].Kind, recipe.Any)
	}
}

func TestTreatmentsSortWithoutCase(t *testing.T) {
	r := parse(t, strings.Replace(start, "A: s", "Z: s, b: s, A: s", 1))
	same(t, names.Of(r.Index.Treatments, func(t recipe.Treatment) string { return t.Name }), []string{"A", "b", "Z"})
}

// Features may be called as the language's statements are, and `include` comes first wherever it is written.
func TestCriteria(t *testing.T) {
	r := parse(t, start+`
features: {source: {any: s}, age: age}
exclude: {old: age > 90 or source}
include:
  adults: |
    age >= 18  # years
      and not source`)
	same(t, names.Of(r.Criteria, func(c recipe.Criterion) string { return fmt.Sprint(c.Label, c.Excludes) }), []string{"adultsfalse", "oldtrue"})
	same(t, []program.Op{r.Criteria[0].Condition.Op, r.Criteria[1].Condition.Op}, []program.Op{program.And, program.Or})
	same(t, r.Conditions.InputNames([]int{0, 1}), []string{"source", "age"})
}

func TestWholeFiles(t *testing.T) {
	for text, want := range map[string]string{
		"":                    "r is empty",
		"# nothing\n---\n":    "r is empty",
		"a,b\n1,2\n":          "r:1:1: the recipe needs keys",
		"tables: [\n":         "r: line 1",
		start + "---\nx: 1\n": "r:5:1: a recipe is one YAML document",
		start + "features: {age: age}\ninclude: {a: \"age > 1 or aeg > 2\"}": "r:5:26: include: a: unknown name",
		start + "include:\n  a: |\n    true\n    or x":                       "r:7:",
	} {
		if _, err := recipe.Parse("r", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	paths, _ := filepath.Glob("testdata/*.yaml")
	for _, path := range append(paths, "../../../../examples/events/recipe.yaml") {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		r, err := recipe.Parse("r", text)
		if err != nil {
			return
		}
		for _, feature := range r.Features {
			if w := feature.Window; w.To > 0 || w.From > w.To {
				t.Errorf("the feature %s reads %v", feature.Name, w)
			}
		}
		for _, o := range r.Outcomes {
			if w := o.Window; w.From < 1 || w.From > w.To || len(o.Sets) == 0 && !o.Death {
				t.Errorf("the outcome %s reads %v of %v", o.Name, w, o.Sets)
			}
		}
	})
}
