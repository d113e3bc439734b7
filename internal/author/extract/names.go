package extract

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/internal/yamlkey"
)

// nameLines drafts the study's title and names. A name says only what the recipe does: that something was
// recorded, and when.
func nameLines(r *recipe.Recipe, header []string) []string {
	lines := []string{"# People's words, for the text and the report. Write NAME, or {name: NAME, unit: UNIT}.", "# title: TITLE  # default: the guideline's", "names:"}
	add := func(column, name, unit string) {
		if name != column || unit != "" {
			lines = append(lines, "  "+yamlkey.NameLine(column, name, unit))
		}
	}
	for _, o := range r.Outcomes {
		add(o.Name, spaced(o.Name), "")
	}
	for _, f := range r.Features {
		name, unit := featureName(f)
		add(f.Name, name, unit)
	}
	if a := r.Automatic; a != nil {
		alike := namedAlike(header)
		for _, column := range header {
			table, code, _ := strings.Cut(column, ":")
			isTable := func(e *recipe.Events) bool { return strings.ToLower(e.Name) == table }
			if code == "" || !slices.ContainsFunc(a.From, isTable) || slices.Contains(alike, column) {
				continue
			}
			what := fmt.Sprintf("code %s (%s)", code, spaced(table))
			if _, concept, named := strings.Cut(code, " "); named && r.OMOP != nil {
				what = concept
			}
			add(column, what+" recorded "+during(a.Window), "")
		}
	}
	return lines
}

func spaced(name string) string { return strings.ReplaceAll(name, "_", " ") }

func featureName(f recipe.Feature) (name, unit string) {
	sets := strings.Join(names.Of(f.Sets, func(s *recipe.Set) string { return spaced(s.Name) }), "/")
	switch f.Kind {
	case recipe.Age:
		return spaced(f.Name), "years"
	case recipe.Year:
		return "year of treatment", ""
	case recipe.Any:
		return sets + " recorded " + during(f.Window), ""
	case recipe.Count:
		return "days with " + sets + " recorded " + during(f.Window), ""
	case recipe.DaysSince:
		return "days since the last " + sets + " " + during(f.Window), ""
	case recipe.Last:
		name, unit = words.Readable(f.Name)
		return name + " (latest " + during(f.Window) + ")", unit
	default:
		return spaced(f.Name), ""
	}
}

// during says when a window before treatment is: "in the past 90 days".
func during(w recipe.Window) string {
	const year = 365
	span := words.Of(-w.From, "day")
	if w.From%year == 0 {
		span = words.Of(-w.From/year, "year")
	}
	span = strings.TrimPrefix(span, "1 ")
	switch {
	case w.From == 0:
		return "on the day of treatment"
	case w.From == recipe.Ever && w.To == 0:
		return "by the day of treatment"
	case w.From == recipe.Ever && w.To == -1:
		return "before treatment"
	case w.From == recipe.Ever:
		return "at least " + words.Of(-w.To, "day") + " before treatment"
	case w.To == 0:
		return "on the day of treatment or in the " + span + " before"
	case w.To == -1:
		return "in the past " + span
	case w.From == w.To:
		return words.Of(-w.To, "day") + " before treatment"
	}
	return words.Count(-w.To) + " to " + words.Of(-w.From, "day") + " before treatment"
}
