package recipe

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/yamlkey"
)

// MaxSize is the most bytes that a recipe may have.
const MaxSize = 16 << 20

// A parser reads the sections of a recipe, each after those whose names it uses. What is faulty is still
// declared, so that one mistake gives one error.
type parser struct {
	reporter
	*Recipe
	tables scope[*Events]
	sets   scope[*Set]
	// used holds the sets that something names.
	used map[*Set]bool
	// columns holds what has taken each column of the cohort, by its folded name.
	columns map[string]string
}

// Parse reads and checks the text of a recipe. Unless the text is not YAML at all, its error is an
// *Invalid, which lists every mistake.
func Parse(file string, text []byte) (*Recipe, error) {
	if len(text) > MaxSize {
		return nil, fmt.Errorf("%s has over %d MB, which is too much for a recipe: give the tables with --from", file, MaxSize>>20)
	}
	documents, err := yamlkey.Documents(file, "the recipe", text)
	if err != nil {
		return nil, err
	}
	documents = slices.DeleteFunc(documents, yamlkey.Node.IsEmpty)
	if len(documents) == 0 {
		return nil, fmt.Errorf("%s is empty: a recipe needs tables, codes and index", file)
	}
	p := parser{reporter: reporter{file: file}, Recipe: &Recipe{}, used: map[*Set]bool{}, columns: map[string]string{}}
	for _, extra := range documents[1:] {
		p.errorf(extra, "a recipe is one YAML document: remove the `---` above this")
	}
	p.read(documents[0])
	if len(p.mistakes) > 0 {
		return nil, &Invalid{Partial: p.Recipe, mistakes: p.sorted()}
	}
	return p.Recipe, nil
}

func (p *parser) read(root yamlkey.Node) {
	top := p.fields(root, "the recipe", "tables", "codes", "index", "features", "automatic", "include", "exclude", "outcomes")
	p.require(top, "tables", "codes", "index")
	for _, name := range []string{PatientColumn, DateColumn, TreatmentColumn} {
		p.columns[name] = "every cohort"
	}
	p.readTables(top)
	p.readSets(top)
	if n, ok := top.get("index"); ok {
		p.readIndex(n)
	}
	inputs := p.readFeatures(top)
	if n, ok := top.get("automatic"); ok {
		p.readAutomatic(n)
	}
	p.readCriteria(top, inputs)
	p.readOutcomes(top)
	p.keepUsed()
}

// keepUsed lists the sets and event tables that the cohort depends on. No other need exist.
func (p *parser) keepUsed() {
	p.Sets = slices.DeleteFunc(slices.Clone(p.sets.values), func(s *Set) bool { return !p.used[s] || s.From == nil })
	p.Events = slices.DeleteFunc(slices.Clone(p.tables.values), func(e *Events) bool {
		return !slices.ContainsFunc(p.Sets, func(s *Set) bool { return s.From == e }) &&
			(p.Automatic == nil || !slices.Contains(p.Automatic.From, e))
	})
}
