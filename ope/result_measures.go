package ope

// An Exclusion counts the rows that are first found ineligible by one condition of a guideline.
type Exclusion struct {
	Policy    string `json:"policy"`
	Condition string `json:"condition"` // that they fail, as the guideline writes it
	Patients  int    `json:"patients"`
}

// A Characteristic is one row of the baseline table: a covariate, or one level of it, among the
// region's patients on each treatment.
type Characteristic struct {
	Covariate   string    `json:"covariate"`
	Level       string    `json:"level,omitempty"`
	Numeric     bool      `json:"numeric"`        // else the means are shares
	Date        bool      `json:"date,omitempty"` // the numbers are days since 1970
	ByTreatment []Summary `json:"by_treatment"`   // in the order of Result.Treatments
	// Imbalance is how far the treatments' means lie apart, in the region's standard deviations.
	Imbalance Float `json:"imbalance"`
}

// An EventCount counts an outcome among the region's patients who were given one treatment or, if Policy
// is set in its place, who were treated as that policy recommends. Nothing in it is adjusted.
type EventCount struct {
	Outcome   string `json:"outcome"`
	Treatment string `json:"treatment,omitempty"`
	Policy    string `json:"policy,omitempty"`
	Patients  int    `json:"patients"`
	Missing   int    `json:"missing"`  // with no outcome recorded
	Censored  int    `json:"censored"` // lost before the horizon
	Events    int    `json:"events"`   // seen by the horizon, if there is one
}

// A CohortChange is what would change in the whole cohort if the region's patients followed Policy in
// place of Baseline, and all other rows, the ineligible included, were treated as before.
type CohortChange struct {
	Policy   string `json:"policy"`
	Baseline string `json:"baseline"`
	Outcome  string `json:"outcome"`
	Patients int    `json:"patients"` // the rows of the cohort, but for those with a sampling weight of 0; after [Suggest], of both parts
	Share    Float  `json:"share"`    // of them that is in the region
	// Estimate is the doubly robust change in the mean over those rows.
	Estimate
	// Total is Estimate times Patients: for a yes/no outcome, a number of events. With sampling weights
	// it is that among as many people of the population.
	Total Estimate `json:"total"`
}

// A Benchmark is the strength of a measured covariate on the scale of Γ in [Sensitivity]: the factor by
// which leaving it out, and keeping the others, moves the odds of getting what the policy recommends.
type Benchmark struct {
	Policy    string `json:"policy"`
	Covariate string `json:"covariate"`
	Gamma     Float  `json:"gamma"` // that bounds it for 95% of patients; 1 if it is no more than chance would give
}

// An EValue is the least risk ratio that a hidden factor would need, with both the treatment and the
// outcome, to explain away a doubly robust ratio. It is not on the scale of Γ.
type EValue struct {
	Policy   string `json:"policy"`
	Baseline string `json:"baseline"`
	Outcome  string `json:"outcome"`
	Estimate Float  `json:"estimate"`
	Interval Float  `json:"interval"` // of the end nearer to 1, or 1 if the interval holds it
}
