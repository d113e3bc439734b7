package dsl_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// format returns the canonical text, having checked that it has the same tree and comments, and
// that formatting it again changes nothing.
func format(t *testing.T, text string) string {
	t.Helper()
	before, _ := dsl.Parse("g.pol", []byte(text))
	formatted, err := dsl.Format(before)
	if err != nil {
		t.Fatal(err)
	}
	after, err := dsl.Parse("g.pol", []byte(formatted))
	if err != nil {
		t.Fatalf("the formatted text does not parse: %v", err)
	}
	if diff := cmp.Diff(before, after, cmpopts.IgnoreTypes(dsl.Pos{}), cmpopts.IgnoreUnexported(dsl.File{}),
		cmpopts.IgnoreFields(dsl.Comment{}, "OwnLine"), cmpopts.IgnoreFields(dsl.Name{}, "Quoted")); diff != "" {
		t.Fatalf("formatting changed the tree:\n%s", diff)
	}
	if again, _ := dsl.Format(after); again != formatted {
		t.Fatalf("formatting twice differs:\n%s", cmp.Diff(formatted, again))
	}
	return formatted
}

func files(tb testing.TB, pattern string) []string {
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		tb.Fatalf("no file matches %s", pattern)
	}
	var texts []string
	for _, path := range paths {
		src, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		texts = append(texts, strings.ReplaceAll(string(src), "\r\n", "\n"))
	}
	return texts
}

func TestCasesAreCanonical(t *testing.T) {
	for _, text := range files(t, "testdata/cases/*.pol") {
		if diff := cmp.Diff(text, format(t, text)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestFormat(t *testing.T) {
	got := format(t, `

TREATMENTS A,B   # after


# before
input a, # inside
   # alone
 b:FLAG define band=if weight_in_kilograms<50 then "light" else if weight_in_kilograms<100 then "middling" else "heavy"
define y=-x^-2+MIN( 1,2 ) when a is not missing give 50%(A),50%any of B
rule "long": when first_long_condition and second_long_condition and third_long_condition give (any of A,B)
eligible when first_long_condition and second_long_condition or third_long_condition and a or fourth_long_condition
example "e" given a=TRUE expect A
# last`)
	want := `treatments A, B # after

# before
input a, # inside
  # alone
  b: flag
define band = if weight_in_kilograms < 50 then "light"
  else if weight_in_kilograms < 100 then "middling"
  else "heavy"
define y = -x ^ -2 + min(1, 2)
when a is known give 50% A, 50% B
rule "long": when first_long_condition and second_long_condition and third_long_condition
  give any of A, B
eligible when first_long_condition and second_long_condition
  or third_long_condition and a
  or fourth_long_condition
example "e"
  given a = true
  expect A
# last
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestFormatRefusesSyntaxErrors(t *testing.T) {
	f, err := dsl.Parse("g.pol", []byte("when give"))
	if text, again := dsl.Format(f); err == nil || text != "" || again.Error() != err.Error() {
		t.Errorf("got %q and %v, after %v", text, again, err)
	}
}

func TestFormatKeepsRandomGuidelines(t *testing.T) {
	for seed := range uint64(150) {
		format(t, poltest.Guideline(seed, poltest.Options{Comments: seed%3 > 0}))
	}
}

func TestAnyNameCanBeWritten(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		name := rapid.OneOf(rapid.String(), rapid.StringOf(rapid.SampledFrom([]rune("a`\\n\n\r\"“ \u00a0#")))).Draw(t, "name") + "x"
		f, err := dsl.Parse("g.pol", []byte("treatments "+names.Quote(name)))
		if err != nil {
			t.Fatal(err)
		}
		if got := f.Statements[0].(*dsl.Treatments).List[0].Name.Text; got != name {
			t.Fatalf("got %q", got)
		}
	})
}

func FuzzParseAndFormat(f *testing.F) {
	for _, text := range append(files(f, "testdata/*.pol"), files(f, "testdata/cases/*.pol")...) {
		f.Add(text)
		for line := range strings.Lines(text) {
			f.Add(line)
		}
	}
	f.Add(poltest.Guideline(1, poltest.Options{Comments: true}))
	f.Add("otherwise give (any of A, B), 20% C") // a list with no share must keep its brackets
	f.Fuzz(survive)
}

// survive checks that any text compiles and runs or is refused, and formats faithfully if it parses.
func survive(t *testing.T, text string) {
	if p, err := program.Compile("g.pol", []byte(text), nil); err == nil {
		program.NewMachine(p, program.Recorded{}).Decide()
	} else if err.Error() == "" {
		t.Fatal("an error says nothing")
	}
	if _, err := dsl.Parse("g.pol", []byte(text)); err == nil {
		format(t, text)
	}
}

// Changing whole words reaches corners of the grammar that changing bytes seldom does.
func TestStatementsWithWordsChanged(t *testing.T) {
	word := regexp.MustCompile("\"[^\"]*\"|`[^`]*`|[\\w.%]+|[<>!]=|\\S")
	all := strings.Join(append(files(t, "testdata/*.pol"), files(t, "testdata/cases/*.pol")...), "\n")
	all = regexp.MustCompile("#.*").ReplaceAllString(strings.ReplaceAll(all, "\n  ", " "), "")
	lines, vocabulary := strings.Split(all, "\n"), append(word.FindAllString(all, -1), slices.Repeat([]string{"\n", "# c\n", "\n\n# c\n"}, 50)...)
	r := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		words := word.FindAllString(lines[r.IntN(len(lines))]+" "+lines[r.IntN(len(lines))], -1)
		for range 1 + r.IntN(2) {
			at, with := r.IntN(len(words)+1), r.IntN(len(vocabulary))
			words = slices.Replace(words, at, min(len(words), at+r.IntN(2)), vocabulary[with:with+r.IntN(2)]...)
		}
		survive(t, strings.Join(words, " "))
	}
}
