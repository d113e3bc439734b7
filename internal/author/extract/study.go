package extract

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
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
	lines = append(lines, yamlkey.Line("covariates", yamlkey.List(covariates...)))
	if alike := namedAlike(header); alike != nil {
		lines = append(lines, yamlkey.Line("ignore", yamlkey.List(alike...)))
	}
	lines = append(lines, nameLines(r, header)...)
	return strings.Join(lines, "\n") + "\n"
}

// namedAlike returns the columns that a study cannot tell from an earlier one. Codes ignore only ASCII case
// and column names ignore all case, so the codes É and é give two such columns.
func namedAlike(header []string) []string {
	var alike []string
	seen := map[string]int{}
	for _, column := range header {
		seen[names.Fold(column)]++
		if seen[names.Fold(column)] == 2 {
			alike = append(alike, column)
		}
	}
	return alike
}

// studyWarnings says what of a cohort the other commands will not read as it is meant.
func studyWarnings(r *recipe.Recipe, header []string) []string {
	var warnings []string
	for _, t := range r.Index.Treatments {
		if literal.Missing(t.Name) {
			warnings = append(warnings, fmt.Sprintf("The treatment %q is spelt like a missing value, so an analysis will leave its rows out. Rename it.", t.Name))
		}
	}
	if alike := namedAlike(header); alike != nil {
		warnings = append(warnings, "The study file ignores "+words.Quoted(alike, 5)+", since another code differs only in case or in how "+
			"an accent is stored. To adjust for both, list them in one set and make a feature of it.")
	}
	return warnings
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
