package screen

// gravity says how far a warning may undo a result. The gravest is least, and comes first.
type gravity int

const (
	misread   gravity = iota // the data may not say what it is taken to say, so any number may be wrong
	biased                   // the estimate may be off
	imprecise                // the interval may be too narrow
	limited                  // the result holds, but of fewer patients or less plainly than one may think
)

// A check is one kind of warning.
type check struct {
	code    string
	gravity gravity
	// find looks at the data. It is nil for a warning that a later stage of an analysis gives.
	// The checks run at the same time, so none may change the Data.
	find func(*Data) []doubt
	// explains lists the notices that only follow from this warning, if they name only its columns.
	explains []string
	// linked marks a check that needs to know which patient had which outcome, and so sits out a blind run.
	linked bool
}

const (
	// CodeRevealsTreatment marks a warning that may explain why the data covers nobody.
	CodeRevealsTreatment = "covariate_reveals_treatment"
	// CodeSplitRecords marks a warning that explains why nobody has both a treatment and an outcome.
	CodeSplitRecords = "split_records"
	// CodeKeyUnused marks the one doubt that needs no table.
	CodeKeyUnused = "study_key_unused"
)

// checks lists every warning of the product. docs/warnings.md has a row for each.
var checks = []check{
	// One column's values.
	{code: "outcome_only_yes", gravity: misread, find: onlyYes, explains: []string{"few_events", "effective_sample_size", "outcome_seldom_recorded", "missing_outcome", "unseen"}},
	{code: "outcome_two_codes", gravity: misread, find: twoCodes},
	{code: "outcome_three_codes", gravity: misread, find: threeCodes},
	{code: "outcome_unknown", gravity: misread, find: unknownEvents},
	{code: "outcome_spellings", gravity: misread, find: eventSpellings},
	{code: "input_only_yes", gravity: misread, find: inputOnlyYes},
	{code: "missing_code", gravity: misread, find: missingCodes, explains: []string{"influential_row"}},
	{code: "mixed_units", gravity: misread, find: mixedUnits},
	{code: "two_digit_years", gravity: misread, find: twoDigitYears},
	{code: "placeholder_date", gravity: misread, find: placeholderDates},
	{code: "tiny_zero", gravity: misread, find: tinyZeros},
	{code: "widened_float", gravity: misread, find: widenedFloats},
	{code: "two_numbers", gravity: biased, find: twoNumbers, explains: []string{"identifier", "residual_confounding"}},

	// The study and the guidelines against the table.
	{code: CodeKeyUnused, gravity: misread, find: misspeltKeys},
	{code: "value_absent", gravity: misread, find: absentValues},
	{code: "treatment_absent", gravity: misread},
	{code: "key_column_absent", gravity: misread},
	{code: "key_value_absent", gravity: misread},
	{code: "skipped_numbers", gravity: misread},
	{code: "late_input", gravity: misread},
	{code: "sql_rows_unprepared", gravity: misread},
	{code: "sql_date_code", gravity: misread},
	{code: "sql_too_deep", gravity: misread},

	// Rows, treatments and covariates.
	{code: CodeSplitRecords, gravity: misread, linked: true, find: splitRecords, explains: []string{"repeated_id"}},
	{code: "row_per_treatment", gravity: misread, linked: true, find: rowPerTreatment, explains: []string{"repeated_id"}},
	{code: "duplicate_rows", gravity: misread, linked: true, find: duplicateRows},
	{code: "treatment_spellings", gravity: misread, find: treatmentSpellings},
	{code: "follow_up_time", gravity: biased, find: followUpTime, explains: []string{"covariate_reveals_outcome"}},
	{code: "calendar_drift", gravity: biased, find: calendarDrift},
	{code: "sampling_weight", gravity: biased, find: samplingWeight},
	{code: "covariate_reveals_outcome", gravity: biased, linked: true, find: revealsOutcome},
	{code: CodeRevealsTreatment, gravity: biased, find: revealsTreatment},
	{code: "repeated_id", gravity: imprecise, find: repeatedIDs},

	// The estimates.
	{code: "suggestion_untested", gravity: biased},
	{code: "limit_broken", gravity: biased},
	{code: "control_differs", gravity: biased},
	{code: "short_follow_up", gravity: biased},
	{code: "no_covariates", gravity: biased},
	{code: "propensity_sum", gravity: biased},
	{code: "propensity_zero", gravity: biased},
	{code: "unseen", gravity: biased},
	{code: "outcome_seldom_recorded", gravity: biased},
	{code: "residual_confounding", gravity: biased},
	{code: "many_covariates", gravity: biased},
	{code: "balance", gravity: biased},
	{code: "leak", gravity: biased},
	{code: "barred_rows_kept", gravity: biased},
	{code: "subgroup_not_adjusted", gravity: biased},
	{code: "calibration", gravity: biased},
	{code: "mean_weight", gravity: biased},
	{code: "influential_row", gravity: imprecise},
	{code: "effective_sample_size", gravity: imprecise},
	{code: "few_events", gravity: imprecise},
	{code: "few_clusters", gravity: imprecise},
	{code: "steep_adjustment", gravity: imprecise},

	// The region.
	{code: "nothing_covered", gravity: limited},
	{code: "already_followed", gravity: limited},
	{code: "rule_left_out", gravity: limited},
	{code: "undetermined", gravity: limited},
	{code: "no_rules", gravity: limited},
	{code: "box_work_limit", gravity: limited},
	{code: "volume_estimated", gravity: limited},
}
