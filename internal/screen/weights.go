package screen

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
)

var (
	weightWord = regexp.MustCompile(`(weights?|wgt|wght|wt)\d*$|^(weights?|wgt|wt)`)
	// samplingName matches, in a name run together, a sampling weight's usual names and those that
	// the large health surveys give it (NHANES, NHIS, MEPS, BRFSS, NIS).
	samplingName = regexp.MustCompile(`(survey|svy|sampl(e|ing)|samp|design|strat\w*|rak(ed|ing)|expansion|nonresponse|probability|population|household|analysis)(weight|wgt|wght|wt)|` +
		`^(weight|wgt|wt)(survey|svy|sampl(e|ing)|design)|^(p|pers?|person|pop|hh|final|fnl|disc|trend|llcp)(weight|wgt|wt)(\d+f?)?$|^wt(mec|int|saf|fa|drd)`)
	mayBeBody = regexp.MustCompile(`^(p|person|final|disc)(weight|wt)$`)
	massUnit  = regexp.MustCompile(`\b(kgs?|g|mg|grams?|lbs?|pounds|oz|body|birth)\b`)
)

// samplingWeight finds covariates that say how many people of a population each row stands for.
func samplingWeight(d *Data) []doubt {
	var found []doubt
	for _, c := range d.Covariates {
		if !d.Weighted && len(d.Outcomes) > 0 && c.Kind() == cohort.Number && isSamplingWeight(c, d.Analysed) {
			found = append(found, doubt{
				column: c.Name(),
				finding: notice.Format("Covariate %q looks like a sampling weight. Rows are not weighted by it, "+
					"so the result is for the sample alone, and may be far from the population's.", notice.Column(c.Name())),
				cure:  notice.Format("To weight them, add to the study file"),
				cause: "weight",
			})
		}
	}
	if len(found) > 0 { // the key takes one column, and the last doubt's line stands for all
		found[len(found)-1].paste = setting("weight", yamlName(found[0].column))
	}
	return found
}

// isSamplingWeight goes by c's name. Where that is only "weight" or "wt", the values must be no body's in
// any unit: scaled to a mean of 1, or in the thousands and spread over a factor of 5 or more.
func isSamplingWeight(c *cohort.Column, rows []int) bool {
	name := nameWords(c)
	joined := strings.ReplaceAll(name, " ", "")
	named := samplingName.MatchString(joined)
	if massUnit.MatchString(name) || !named && weightWord.FindString(joined) != joined {
		return false
	}
	var x []float64
	total := 0.0
	for _, row := range Spread(rows) {
		if v := c.Float(row); !math.IsNaN(v) {
			x, total = append(x, v), total+v
		}
	}
	slices.Sort(x)
	if len(x) < minPatients || x[0] < 0 {
		return false
	}
	low, high := x[len(x)/20], x[len(x)-1-len(x)/20]
	switch mean := total / float64(len(x)); {
	case named: // but a "person_weight" or "final_weight" may be in kilograms or pounds
		return low < 30 || high > 400 || high > 3*low || !mayBeBody.MatchString(joined)
	case math.Abs(mean-1) < 0.02:
		return true
	}
	return high > 1000 && high >= 5*low && (low > 10 || high > 7000)
}
