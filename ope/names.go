package ope

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/ope/internal/region"
)

// A Name is what people call a column, and the unit of its numbers. Either may be empty.
type Name struct{ Name, Unit string }

// readNames adds to the names. An entry replaces an earlier one for its column, in whatever case.
func (s *Study) readNames(n yamlkey.Node) error {
	merged := map[string]Name{}
	maps.Copy(merged, s.Names)
	s.Names = merged
	return n.Each(func(column, value yamlkey.Node) error {
		var name Name
		err := yamlkey.TextKey("", &name.Name).Read(value)
		if value.IsMap() {
			err = value.Decode([]yamlkey.Key{yamlkey.TextKey("name", &name.Name), yamlkey.TextKey("unit", &name.Unit)}, "")
		}
		maps.DeleteFunc(merged, func(old string, _ Name) bool { return names.Fold(old) == names.Fold(column.Value) })
		merged[column.Value] = name
		return err
	})
}

// nameable lists what `names` may name, the columns of t and the outcomes, and refuses any other.
func (s *Study) nameable(t *cohort.Table) ([]string, error) {
	all := slices.Concat(region.Names(t.Columns()), names.Of(s.Outcomes, Outcome.name), s.formerOutcomes)
	// A table may lack the outcomes, a column that was split, and some of the automatic columns of `ope cohort`.
	known := map[string]bool{}
	for _, column := range slices.Concat(all, s.outcomeColumns(), slices.Collect(maps.Keys(s.Read.Prepare.Split))) {
		known[names.Fold(column)] = true
	}
	var errs []error
	for _, column := range slices.Sorted(maps.Keys(s.Names)) {
		table, _, coded := strings.Cut(names.Fold(column), ":")
		if !known[names.Fold(column)] && (!coded || !slices.Contains(s.Covariates, table+":*")) {
			hint := (&region.Columns{Table: t}).Suggest(column)
			if near := names.Nearest(column, all); near != "" {
				hint = fmt.Sprintf("did you mean %q?", near)
			}
			errs = append(errs, fmt.Errorf("%s has no column %q, which the study lists under `names`; %s", t.Name(), column, hint))
		}
	}
	return all, errors.Join(errs...)
}

// dropOutcomes empties the outcomes, but lets `names` go on naming them.
func (s *Study) dropOutcomes() {
	for _, o := range s.Outcomes {
		if o.Name != "" {
			s.formerOutcomes = append(slices.Clip(s.formerOutcomes), o.Name)
		}
	}
	s.Outcomes = nil
}

// name gives res the words of its study and guidelines. columns is from [Study.nameable].
func (res *Result) name(s *Study, columns []string) {
	given := map[string]wording.Name{}
	for column, n := range s.Names {
		given[column] = wording.Name(n)
	}
	recorded := names.Of(res.Treatments, func(t TreatmentCount) string { return t.Treatment })
	res.lexicon = wording.NewLexicon(s.Title, given, columns, res.guidelines, recorded)
	for at := range res.Outcomes {
		res.Outcomes[at].lexicon = res.lexicon
	}
	if res.Suggestion != nil {
		res.Suggestion.lexicon = res.lexicon
	}
}

// Title returns the study's title, or "". A Result that was read from JSON has none, nor any names.
func (res *Result) Title() string { return res.lexicon.Title }

// NameOf returns what the study calls a column or an outcome: by default, its own name.
func (res *Result) NameOf(column string) Name { return Name(res.lexicon.Column(column)) }

// Lexicon returns the words in which this module's renderers speak of the result.
func (res *Result) Lexicon() wording.Lexicon { return res.lexicon }

// Lexicon returns that of the suggestion's [Result].
func (s *Suggestion) Lexicon() wording.Lexicon { return s.lexicon }

// Lexicon returns that of the outcome's [Result].
func (o OutcomeSummary) Lexicon() wording.Lexicon { return o.lexicon }
