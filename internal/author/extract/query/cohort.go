package query

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/words"
)

// maxColumns is the most that a table of PostgreSQL has. SQLite allows 2,000.
const maxColumns = 1600

// Header returns the names of the cohort's columns. The survey may be nil if the recipe has no `automatic`.
func (p *Plan) Header(survey *Survey) []string {
	header := []string{recipe.PatientColumn, recipe.DateColumn, recipe.TreatmentColumn}
	for _, f := range p.recipe.Features {
		header = append(header, f.Name)
	}
	for _, c := range survey.automatic() {
		header = append(header, c.Name)
	}
	for _, o := range p.recipe.Outcomes {
		header = append(header, o.Name, o.DaysColumn())
	}
	return header
}

// SQL returns the SELECT that gives the cohort's rows, with no semicolon. The survey may be nil if the
// recipe has no `automatic`, and may be another plan's of the same recipe. A nil dialect is the plan's own.
func (p *Plan) SQL(survey *Survey, d *sqlgen.Dialect) (string, error) {
	if d != nil && d.Name != p.dialect.Name {
		lacking := maps.Clone(p.tables) // names and types are the engine's own, but an absent table stays absent
		maps.DeleteFunc(lacking, func(_ string, t *source.Table) bool { return t != nil })
		p = &Plan{recipe: p.recipe, dialect: d, schema: p.schema, tables: lacking}
	}
	s := p.statement()
	// A folder's tables last only for this run, and the reader's own copy of them may have other types.
	s.untyped = p.dialect.Name == "sqlite"
	return s.cohort(survey)
}

// Rows gives visit each row of the cohort, in order. It fails if they are not those that the survey counted.
func (p *Plan) Rows(ctx context.Context, survey *Survey, visit func([]source.Cell) error) error {
	sql, err := p.afterAudit().cohort(survey)
	if err != nil {
		return err
	}
	var got Step
	var patient string
	err = p.source.Query(ctx, sql, func(row []source.Cell) error {
		got.Episodes++
		if row[0].Text != patient {
			got.Patients, patient = got.Patients+1, strings.Clone(row[0].Text)
		}
		return visit(row)
	})
	if err != nil {
		return err
	}
	if want := survey.Attrition[len(survey.Attrition)-1]; got.Episodes != want.Episodes || got.Patients != want.Patients {
		return fmt.Errorf("the source changed while it was read: %s of %s were counted, but %s of %s arrived; run again, or read a snapshot",
			words.Of(want.Episodes, "episode"), words.Of(want.Patients, "patient"), words.Count(got.Episodes), words.Count(got.Patients))
	}
	return nil
}

func (s *statement) cohort(survey *Survey) (string, error) {
	r, header := s.plan.recipe, s.plan.Header(survey)
	if r.Automatic != nil && survey == nil {
		return "", errors.New(r.Automatic.Place + "the columns of `automatic` depend on the data: give --from, or remove it")
	}
	if len(header) > maxColumns {
		return "", fmt.Errorf("the cohort would have %s, and a database allows %s: remove some features, or raise the prevalence", words.Of(len(header), "column"), words.Count(maxColumns))
	}
	codes := map[*recipe.Events][]string{}
	for _, c := range survey.automatic() {
		t := r.Events[c.origin]
		codes[t] = append(codes[t], c.Code)
	}
	m := s.measure(s.episodes(s.candidates()), r.Features, r.Outcomes, codes)
	kept := s.kept(s.judged(m), "*")

	items := []string{"c.patient", fill(s.dateOfDay, "c.day"), "c.treatment"}
	for _, f := range r.Features {
		value := "c." + m.features[names.Fold(f.Name)]
		if f.Kind == recipe.Last && s.shown != "" {
			value = fill(s.shown, value)
		}
		items = append(items, value)
	}
	for _, c := range survey.automatic() {
		items = append(items, either(fill(s.contains, "c."+m.codes[r.Events[c.origin]], s.Literal(c.Code)), "1", "0"))
	}
	for i, o := range r.Outcomes {
		status, days := s.outcome(o, "c."+m.outcomes[i])
		items = append(items, status, days)
	}
	for i, name := range s.aliases(header) {
		items[i] = as(items[i], s.Identifier(name))
	}
	return s.finish(s.sql(selection{items: items, from: kept + " AS c"}) + "\n  ORDER BY c.patient, c.day")
}

// outcome returns an outcome's two columns, given the first day of its window with an event.
func (s *statement) outcome(o recipe.Outcome, event string) (status, days string) {
	to := strconv.Itoa(o.Window.To)
	stop := s.Least(s.Least(to, "c.observed_to"), "coalesce(c.died_on, "+to+")")
	happened, died := event+" <= "+stop, "c.died_on = "+stop
	counted := happened
	if o.Death {
		counted += " OR " + and(died, "c.died_on >= "+strconv.Itoa(o.Window.From))
	}
	return "CASE WHEN " + counted + " THEN 1 WHEN " + died + " THEN 2 ELSE 0 END", either(happened, event, stop)
}

// aliases returns names that the engine can hold and tell apart. One that must change ends in its column's number.
func (s *statement) aliases(header []string) []string {
	taken := map[string]bool{}
	list := make([]string, len(header))
	for i, name := range header {
		short := safe.Line(strings.ToValidUTF8(name, "?"))
		if s.plan.dialect.Name == "spark" {
			short = strings.ReplaceAll(short, "${", "$ {") // which it would take for a variable
		}
		stem, suffix := short, "~"+strconv.Itoa(i+1)
		for taken[strings.ToLower(short)] || s.maxName > 0 && len(short) > s.maxName {
			if s.maxName > 0 {
				stem = strings.ToValidUTF8(stem[:min(len(stem), s.maxName-len(suffix))], "")
			}
			short, suffix = stem+suffix, "~"+suffix
		}
		list[i], taken[strings.ToLower(short)] = short, true
	}
	return list
}
