package extract

import (
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/yamlkey"
)

// studyText returns the study file of a cohort with the given columns.
func studyText(r *recipe.Recipe, header []string) string {
	lines := []string{"treatment: " + recipe.TreatmentColumn, "id: " + recipe.PatientColumn}
	if len(r.Outcomes) > 0 {
		lines = append(lines, "outcomes:")
	}
	for _, o := range r.Outcomes {
		lines = append(lines, "  - "+string(outcomeEntry(o)))
	}
	covariates := names.Of(r.Features, func(f recipe.Feature) string { return f.Name })
	if r.Automatic != nil {
		for _, table := range r.Automatic.From {
			prefix := names.Fold(table.Name) + ":"
			if !slices.ContainsFunc(header, func(column string) bool { return strings.HasPrefix(names.Fold(column), prefix) }) {
				continue
			}
			if rest, negated := strings.CutPrefix(prefix, "!"); negated { // it would take columns off the list
				prefix = "?" + rest
			}
			covariates = append(covariates, prefix+"*")
		}
	}
	return strings.Join(append(lines, yamlkey.Line("covariates", yamlkey.List(covariates...)), ""), "\n")
}

func outcomeEntry(o recipe.Outcome) yamlkey.Value {
	entries := []yamlkey.Entry{
		{Name: "column", Value: yamlkey.Scalar(o.Name)},
		{Name: "event", Value: yamlkey.List("1")},
		{Name: "competing", Value: yamlkey.List("2")},
		{Name: "time", Value: yamlkey.Scalar(o.DaysColumn())},
		{Name: "horizon", Value: yamlkey.Scalar(strconv.Itoa(o.Window.To))},
	}
	if o.Better != "" {
		entries = append(entries, yamlkey.Entry{Name: "better", Value: yamlkey.Scalar(o.Better)})
	}
	if o.Control {
		entries = append(entries, yamlkey.Entry{Name: "control", Value: "true"})
	}
	return yamlkey.Map(entries...)
}
