package query

import (
	"cmp"
	"context"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/words"
)

// maxAutomatic is the most columns that `automatic` may add.
const maxAutomatic = 1000

// A Survey is what the queries for codes and counts found. Its text may hold the source's, unescaped.
type Survey struct {
	// Attrition says what is left after each step. Its last step counts the cohort, which may be empty.
	Attrition []Step
	Automatic []Column
	// Notes count the rows and values that are passed over. Warnings name the code sets that match no row.
	Notes, Warnings []string
}

// A Step is a row of the attrition table.
type Step struct {
	Name               string
	Episodes, Patients int
}

// A Column is an automatic feature.
type Column struct {
	Table string // as Name starts, before its colon: the recipe's name for the table, in lower case
	Code  string
	Name  string // in the cohort

	origin   int // the table's place among the recipe's Events
	episodes int // how many have the code
}

func (s *Survey) automatic() []Column {
	if s == nil {
		return nil
	}
	return s.Automatic
}

// Survey checks the tables, counts the attrition, and chooses the automatic features.
func (p *Plan) Survey(ctx context.Context) (*Survey, error) {
	survey := &Survey{}
	if err := p.audit(ctx, survey); err != nil {
		return nil, err
	}
	codes, err := p.count(ctx, survey)
	if err != nil {
		return nil, err
	}
	if p.recipe.Automatic == nil {
		return survey, nil
	}
	survey.Automatic, err = common(p.recipe, codes, survey.Attrition[len(survey.Attrition)-1].Episodes)
	if err != nil {
		return nil, err
	}
	if err := p.nameConcepts(ctx, survey.Automatic); err != nil {
		return nil, err
	}
	return survey, nil
}

// counting returns one query for the attrition and the automatic codes, so that they share the
// search for episodes. A row is a code, its table's place in the recipe, and its episodes; or it is
// an empty code, a number of steps, the patients who pass just so many, and their episodes at each step.
func (s *statement) counting() (string, error) {
	r := s.plan.recipe
	candidates := s.candidates()
	judged := s.judged(s.measure(s.episodes(candidates), conditionFeatures(r), nil, nil))
	from := s.define("progress", "",
		selection{items: []string{"patient", "passed"}, from: candidates, where: "passed < " + strconv.Itoa(countEarly(r))},
		selection{items: []string{"patient", "passed"}, from: judged})
	each, totals := []string{"max(passed) AS best"}, []string{"''", "best", "count(*)"}
	steps := len(stepNames(r)) + 1
	for i := range steps {
		name := "left" + strconv.Itoa(i)
		each = append(each, as(s.aggregate("count(@1)", "1", "passed >= "+strconv.Itoa(i)), name))
		totals = append(totals, "CAST(sum("+name+") AS BIGINT)")
	}
	parts := []selection{{items: totals, from: s.define("furthest", "", selection{items: each, from: from, group: "patient"}), group: "best"}}
	if a := r.Automatic; a != nil {
		t := &tally{reading: reading{coded: map[*recipe.Events][]string{}}}
		t.look(a.Window)
		for _, table := range a.From {
			t.coded[table] = nil
		}
		pairs := s.pairs(t, "coded", s.kept(judged, "patient", "day"))
		episodes := "count(DISTINCT " + s.AsText("e.day") + " || ' ' || e.patient)"
		if !r.Index.Every {
			episodes = "count(DISTINCT e.patient)"
		}
		parts = append(parts, selection{
			items: append([]string{"v.code", "v.origin", episodes}, slices.Repeat([]string{"0"}, steps)...),
			from:  pairs, where: "v.code <> ''", group: "v.origin, v.code",
		})
	}
	return s.finish(s.union(parts))
}

// count fills in the attrition, and returns every code that the cohort has in the automatic window.
func (p *Plan) count(ctx context.Context, survey *Survey) ([]Column, error) {
	r := p.recipe
	sql, err := p.afterAudit().counting()
	if err != nil {
		return nil, err
	}
	for _, name := range append([]string{"treated"}, stepNames(r)...) {
		survey.Attrition = append(survey.Attrition, Step{Name: name})
	}
	var codes []Column
	err = p.source.Query(ctx, sql, func(row []source.Cell) error {
		n, err := counts(row[1:])
		if err != nil {
			return err
		}
		if code := strings.Clone(row[0].Text); code == "" {
			for i := range survey.Attrition[:n[0]+1] {
				survey.Attrition[i].Patients += n[1]
				survey.Attrition[i].Episodes += n[2+i]
			}
		} else if r.OMOP == nil || code != "0" {
			table := strings.ToLower(r.Events[n[0]].Name)
			codes = append(codes, Column{Table: table, Code: code, Name: table + ":" + code, origin: n[0], episodes: n[1]})
		}
		return nil
	})
	if !r.Index.Every {
		patients := survey.Attrition[len(survey.Attrition)-1].Patients
		survey.Attrition = append(survey.Attrition, Step{"first", patients, patients})
	}
	return codes, err
}

func counts(row []source.Cell) ([]int, error) {
	list := make([]int, len(row))
	for i, c := range row {
		n, err := strconv.Atoi(c.Text)
		if err != nil {
			return nil, fmt.Errorf("the engine gave %q for a count", c.Text)
		}
		list[i] = n
	}
	return list, nil
}

// common returns, in the cohort's order, the codes that enough of its rows have.
func common(r *recipe.Recipe, codes []Column, rows int) ([]Column, error) {
	a := r.Automatic
	codes = slices.DeleteFunc(codes, func(c Column) bool {
		return big.NewRat(int64(c.episodes), int64(max(rows, 1))).Cmp(a.Prevalence) < 0
	})
	if len(codes) > maxAutomatic {
		slices.SortFunc(codes, func(a, b Column) int { return b.episodes - a.episodes })
		return nil, fmt.Errorf("%s`automatic` would add %s, and the limit is %s: %s", a.Place,
			words.Of(len(codes), "column"), words.Count(maxAutomatic), prevalenceAbove(codes[maxAutomatic].episodes, rows))
	}
	slices.SortFunc(codes, func(x, y Column) int {
		return cmp.Or(slices.Index(a.From, r.Events[x.origin])-slices.Index(a.From, r.Events[y.origin]), strings.Compare(x.Code, y.Code))
	})
	return codes, nil
}

// prevalenceAbove suggests the least percentage of two significant digits that is more than part of whole.
func prevalenceAbove(part, whole int) string {
	if part == whole {
		return "even at a prevalence of 100% there are too many, so shorten its window or list fewer tables"
	}
	scale, decimals := 100, 0
	for part*scale < 10*whole {
		scale, decimals = scale*10, decimals+1
	}
	return "try prevalence: " + big.NewRat(int64(part*scale/whole+1)*100, int64(scale)).FloatString(decimals) + "%"
}

// nameConcepts adds to each column the name of its OMOP concept, if it has one. Of several, the first in byte order holds.
func (p *Plan) nameConcepts(ctx context.Context, columns []Column) error {
	o := p.recipe.OMOP
	if o == nil || len(columns) == 0 || p.lacks(o.Concept) {
		return nil
	}
	var codes []string
	for _, c := range columns {
		codes = append(codes, c.Code)
	}
	s := p.statement()
	id := s.code(s.cell(o.Concept, o.ConceptID))
	sql, err := s.finish(s.sql(selection{items: []string{id, s.text(s.cell(o.Concept, o.ConceptName))}, from: s.from(o.Concept), where: s.oneOf(id, codes)}))
	if err != nil {
		return err
	}
	named := map[string]string{}
	err = p.source.Query(ctx, sql, func(row []source.Cell) error {
		if old, name := named[row[0].Text], row[1].Text; name != "" && (old == "" || name < old) {
			named[strings.Clone(row[0].Text)] = strings.Clone(name)
		}
		return nil
	})
	for i, c := range columns {
		if name := named[c.Code]; name != "" {
			columns[i].Name += " " + name
		}
	}
	return err
}
