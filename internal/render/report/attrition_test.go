package report

import (
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

// attritionFigure returns the figure's text, for a cohort of 1,000 rows that are all in the region.
func attritionFigure(t *testing.T, steps ...ope.AttritionStep) (text, html string) {
	t.Helper()
	in := altered(t, must(t, evaluation), unchanged)
	in.Result.Attrition = steps
	in.Result.Patients = ope.Patients{Total: 1000, Analysed: 1000, InSupport: 1000, Covered: 1000, InRegion: 1000}
	html = render(t, in)
	_, text, _ = strings.Cut(readable(html), "From the records to the cohort")
	text, _, _ = strings.Cut(text, "From the cohort to the region")
	return text, html
}

func after(step string, episodes, patients int) ope.AttritionStep {
	return ope.AttritionStep{Step: step, Episodes: episodes, Patients: patients}
}

func TestAttritionIsWordedAndLabelsStayText(t *testing.T) {
	text, html := attritionFigure(t, after("treated", 1700, 1234), after("washout", 1500, 1234), after("observed", 1500, 1234),
		after("include: <i>adults", 1333, 1111), after("exclude: pregnant", 1200, 1000), after("first", 1000, 1000))
	inOrder(t, text, "1,700", "episodes of treatment", "in 1,234 patients", "200", "washout period", "1,500", "under observation",
		"167", "that do not meet “<i>adults”", "1,333", "in 1,111 patients", "133", "excluded for “pregnant”", "later episodes", "in 1,000 patients")
	lacks(t, html, "<i>adults")
	lacks(t, text, "≈", "records cover")
}

func TestAttritionHidesSmallDifferences(t *testing.T) {
	for name, c := range map[string]struct {
		steps         []ope.AttritionStep
		shown, hidden []string
	}{
		"episodes lost": {
			[]ope.AttritionStep{after("treated", 1204, 903), after("washout", 1004, 803), after("observed", 1000, 803)},
			[]string{"1,201–1,210", "1,001–1,010", "<11", "1,000"}, []string{"1,204", "1,004"},
		},
		"patients lost": {
			[]ope.AttritionStep{after("treated", 1200, 806), after("washout", 1000, 803)},
			[]string{"1,200", "≈810", "1,000", "≈800"}, []string{"806", "803"},
		},
		"repeat episodes": {
			[]ope.AttritionStep{after("treated", 1206, 1203), after("indication", 1000, 1000)},
			[]string{"1,206", "≈1,200"}, []string{"1,203"},
		},
		"one episode each": {
			[]ope.AttritionStep{after("treated", 1004, 1004), after("observed", 1000, 1000)},
			[]string{"1,001–1,010", "in 1,001–1,010 patients"}, []string{"1,004", "≈"},
		},
		"rows that the study drops": {
			[]ope.AttritionStep{after("treated", 1003, 803)},
			[]string{"1,001–1,010", "<11", "as the study file asks", "1,000"}, []string{"1,003"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			text, _ := attritionFigure(t, c.steps...)
			inOrder(t, text, c.shown...)
			lacks(t, text, c.hidden...)
		})
	}
}
