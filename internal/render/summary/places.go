package summary

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
)

// The names of the checks.
const (
	evidence    = "Evidence"
	balance     = "Balance"
	followUp    = "Follow-up"
	controls    = "Negative controls"
	confounding = "Hidden confounding"
)

// A place is where the first page puts some warnings, and what it says of them.
type place struct {
	check string // that they fail, or "" for a caution
	// says is a clause. If it ends in "(…)", the columns that the warnings are about go there.
	says  string
	codes []string
}

// misread opens a caution that bears on every number.
const misread = "the data may have been misread: "

// places has every warning of the product, the gravest first. A test holds it to that.
var places = []place{
	{"", misread + "an outcome's codes may not mean what they are taken to mean (…)", []string{
		"outcome_only_yes", "outcome_two_codes", "outcome_three_codes", "outcome_unknown", "outcome_spellings",
	}},
	{"", misread + "what looks like a code for “unknown” was taken as a real value (…)", []string{"missing_code", "placeholder_date"}},
	{"", misread + "a measurement seems to be in two different units (…)", []string{"mixed_units"}},
	{"", misread + "some values may not mean what they are taken to mean (…)", []string{
		"input_only_yes", "two_digit_years", "tiny_zero", "widened_float", "two_numbers", "sql_date_code",
	}},
	{"", misread + "some records seem to be copied, split or skipped", []string{
		"skipped_numbers", "split_records", "row_per_treatment", "duplicate_rows", "sql_rows_unprepared", "sql_too_deep",
	}},
	{"", misread + "one treatment seems to go by several names", []string{"treatment_spellings"}},
	{"", "the study or guideline names something that the records lack, so any number here may be wrong", []string{
		"study_key_unused", "value_absent", "treatment_absent", "key_column_absent", "key_value_absent",
	}},
	{"", "something taken as known before treatment may have come after it, which would bias the result (…)", []string{
		"late_input", "follow_up_time", "covariate_reveals_outcome", "covariate_reveals_treatment",
	}},
	{"", "practice changed over the years, and that is not allowed for", []string{"calendar_drift"}},
	{"", "the records seem to be a weighted sample, and the weights were not used (…)", []string{"sampling_weight"}},
	{"", "some patients seem to appear more than once, so the intervals may be too narrow", []string{"repeated_id"}},
	{"", "the suggestion could not be tested", []string{"suggestion_untested"}},
	{"", "the suggestion breaks a limit that was set for it", []string{"limit_broken"}},
	{"", "the results by subgroup, in the details, may be biased (…)", []string{"subgroup_not_adjusted"}},
	{"", "these patients already got what is recommended, so nothing is learned of a change in practice", []string{"already_followed"}},
	{"", "nearly all the patients of one rule are left out, so the result does not vouch for that rule", []string{"rule_left_out"}},
	{"", "many patients get no recommendation", []string{"undetermined"}},
	{"", "the description of whom it holds for is rough", []string{"no_rules", "box_work_limit", "volume_estimated"}},

	{evidence, "no kind of patient got what is recommended often enough", []string{"nothing_covered"}},
	{evidence, "some kinds of patient almost never got what is recommended, so their results are guessed", []string{"unseen", "barred_rows_kept"}},
	{evidence, "many of these patients are of kinds that seldom got what is recommended", []string{"leak"}},
	{evidence, "too few patients got a recommended treatment, so the interval may be too narrow", []string{"effective_sample_size"}},
	{evidence, "there were too few events, so the interval is too narrow", []string{"few_events"}},
	{evidence, "the records come from too few separate patients or sites", []string{"few_clusters"}},
	{evidence, "one patient's record sways the result", []string{"influential_row"}},

	{balance, "no difference between patients is allowed for, which is sound only in a randomised trial", []string{"no_covariates"}},
	{balance, "even after adjustment, those treated as recommended differ from the rest (…)", []string{"balance"}},
	{balance, "some recorded differences between patients are only partly allowed for (…)", []string{"residual_confounding"}},
	{balance, "there are too many recorded factors for these records to allow for", []string{"many_covariates"}},
	{balance, "the account of who got which treatment fits the records poorly", []string{"propensity_sum", "propensity_zero", "calibration", "mean_weight"}},
	{balance, "the result leans heavily on adjustment, so the interval may be too narrow", []string{"steep_adjustment"}},

	{followUp, "some kinds of patient were almost never followed for long enough, so their results are guessed", []string{"short_follow_up"}},
	{followUp, "for some kinds of patient the outcome is almost never recorded, so it is guessed (…)", []string{"outcome_seldom_recorded"}},

	{controls, "an outcome that treatment cannot affect differs too, a sign that the findings are biased (…)", []string{"control_differs"}},
}

// raised words the warnings that belong to the checks that wanted accepts, a clause for each place.
func (w *writer) raised(wanted func(check string) bool) (clauses []string) {
	notices := w.Notices()
	for _, p := range places {
		found := false
		var columns []string
		for at, warning := range w.Warnings {
			if warning.Note || !wanted(p.check) || !slices.Contains(p.codes, warning.Code) || !w.Suggestion.Concerns(warning.Code) {
				continue
			}
			found = true
			if at < len(notices) && len(notices[at].Columns()) > 0 {
				column := notices[at].Columns()[0]
				if name := choose(w.Lexicon().Names(column), phrase.Column(w.Result, column), "the column "+column); !slices.Contains(columns, name) {
					columns = append(columns, name)
				}
			}
		}
		if clause, lists := strings.CutSuffix(p.says, " (…)"); found && lists && len(columns) > 0 {
			clauses = append(clauses, clause+" (in "+words.List(columns, mostNamed)+")")
		} else if found {
			clauses = append(clauses, clause)
		}
	}
	return clauses
}

// cautions words the warnings that fail no check or, if the checks were not made, all of them.
func (w *writer) cautions(checked bool) []string {
	cautions := w.raised(func(check string) bool { return check == "" || !checked })
	for at, clause := range cautions {
		cautions[at] = capital(clause) + "."
	}
	return cautions
}

// setAside reports whether a warning of some check was raised and then not shown.
func (w *writer) setAside(check string) bool {
	return slices.ContainsFunc(places, func(p place) bool { return p.check == check && slices.ContainsFunc(p.codes, w.SetAside) })
}
