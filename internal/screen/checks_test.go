package screen

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
)

func TestManualListsEveryCheck(t *testing.T) {
	page, err := os.ReadFile("../../docs/warnings.md")
	if err != nil {
		t.Fatal(err)
	}
	var listed, want []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (\\w+) \\|( [^|]+ \\|){3}$").FindAllStringSubmatch(string(page), -1) {
		listed = append(listed, row[1]+" "+row[2])
	}
	for _, c := range checks {
		want = append(want, c.code+" "+[]string{misread: "misread", biased: "biased", imprecise: "imprecise", limited: "limited"}[c.gravity])
	}
	if lacking, surplus := without(want, listed), without(listed, want); len(lacking)+len(surplus) > 0 {
		t.Errorf("docs/warnings.md needs a whole row for each of %q, and none for %q", lacking, surplus)
	}
}

// A warning that is not in the list would have no gravity, and could not be silenced.
func TestEveryWarningInTheSourceIsListed(t *testing.T) {
	root, warns, found := os.DirFS("../.."), regexp.MustCompile(`\.[Ww]arn\("(\w+)"`), 0
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if path == "pool" {
			return fs.SkipDir // it reads no study, so `meant` cannot silence its warnings; docs/pool.md lists them
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(root, path)
		for _, m := range warns.FindAllSubmatch(source, -1) {
			found++
			if CheckCode(string(m[1])) != nil {
				t.Errorf("%s warns of %s, which checks.go does not list", path, m[1])
			}
		}
		return err
	})
	if err != nil || found == 0 {
		t.Errorf("%d warnings found: %v", found, err)
	}
}

func TestArrange(t *testing.T) {
	about := func(code, column string) notice.Notice {
		return notice.Warn(code, "%s %s", notice.Plain(code), notice.Column(column))
	}
	got := Arrange([]notice.Notice{
		notice.Note("date", "a note"), about("few_events", "died"), about("few_events", "failed"), about("balance", "age"),
		about("balance", "sex"), about("balance", "sex"), about("outcome_only_yes", "died"),
	}, Meant{"Age": {"balance"}})
	var texts []string
	for _, n := range got {
		texts = append(texts, n.String())
	}
	if want := []string{"outcome_only_yes died", "balance sex", "few_events failed", "a note"}; !slices.Equal(texts, want) {
		t.Errorf("got %q, want %q", texts, want)
	}
}

// FuzzValues gives the checks on values any table, with every column in every role.
func FuzzValues(f *testing.F) {
	f.Add("age,born,bp,y\n70,03/25/41,120/80,1\n999,11/30/52,130/85,2\n-1,01/01/1900,99/60,9\n0.300000011920929,,140/90,\n")
	f.Add("creat\n0.9\n1.1\n80\n1.3\n97\n5.397605e-79\n")
	f.Fuzz(func(t *testing.T, text string) {
		table, err := cohort.Read(t.Context(), "c.csv", strings.NewReader(text), cohort.Options{})
		if err != nil {
			return
		}
		d := Data{Table: table}
		for _, c := range table.Columns() {
			if c.Err() == nil {
				d.Covariates, d.Outcomes = append(d.Covariates, c), append(d.Outcomes, Outcome{Column: c, Y: c.Float})
			}
		}
		for _, n := range Doubts(d) {
			if !strings.HasSuffix(n.String(), "["+n.Code+"]}`.") {
				t.Errorf("no line for `meant` ends %q", n)
			}
		}
	})
}
