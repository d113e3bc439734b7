package ope

import "github.com/opekit/opekit/internal/render/wording"

// A PolicySummary describes one of the policies that were evaluated.
type PolicySummary struct {
	Name   string `json:"name"`
	Title  string `json:"title,omitempty"`
	Source string `json:"source,omitempty"`
	// Eligible counts the rows with a treatment that this policy alone would analyse.
	Eligible int `json:"eligible"`
	// CoveredAlone is the share of the support that is covered for this policy.
	CoveredAlone Float `json:"covered_alone"`
	// CoveredPatients is the number of patients in that share.
	CoveredPatients int `json:"covered_patients"`
	// BeatenBy names the policies that are better on every outcome, of which there are several.
	BeatenBy []string `json:"beaten_by,omitempty"`
	// Digest is equal for guidelines that differ only in comments, layout, title, source and examples.
	Digest string `json:"digest,omitempty"`
}

// An OutcomeSummary describes one outcome.
type OutcomeSummary struct {
	Name    string   `json:"name"`
	YesNo   bool     `json:"yes_no"`
	Event   []string `json:"event,omitempty"`
	Better  string   `json:"better,omitempty"` // lower or higher
	Model   string   `json:"model"`
	Missing int      `json:"missing"` // in the region; in a blind result, among all the rows read
	// Min and Max are the range that the bounds assume: the study's, or else the observed one.
	Min           Float `json:"min"`
	Max           Float `json:"max"`
	RangeObserved bool  `json:"range_observed"`

	Column  string `json:"column,omitempty"`
	Control bool   `json:"control,omitempty"` // a negative control, whose verdicts are never better or worse
	// These are set for a censored outcome.
	Time      string          `json:"time,omitempty"`
	Horizon   Float           `json:"horizon,omitempty"`
	Measure   string          `json:"measure,omitempty"` // [Risk] or [TimeFree]
	Competing []string        `json:"competing,omitempty"`
	FollowUp  []FollowUpCount `json:"follow_up,omitempty"`

	lexicon wording.Lexicon
}

// A FollowUpCount says how follow-up ended, by the horizon, for the region's patients on one treatment.
type FollowUpCount struct {
	Treatment string `json:"treatment"`
	Events    int    `json:"events"`
	Competing int    `json:"competing"`
	Censored  int    `json:"censored"`  // lost before the horizon
	Completed int    `json:"completed"` // followed to it with no event
	Missing   int    `json:"missing"`   // with a blank time or status
}

// A RiskCurve is the doubly robust risk of a censored outcome's event under one policy, by up to ten
// times. The last is the horizon. Each interval is for its own time.
type RiskCurve struct {
	Policy  string      `json:"policy"`
	Outcome string      `json:"outcome"`
	Points  []RiskPoint `json:"points"`
}

// A RiskPoint is the risk by one time.
type RiskPoint struct {
	Time Float `json:"time"`
	Estimate
	// Events were seen by then, among the region's patients who were treated as the policy recommends.
	Events int `json:"events"`
}

// An Estimate is a number with its standard error and 95% interval.
type Estimate struct {
	Value Float `json:"value"`
	SE    Float `json:"se"`
	Low   Float `json:"low"`
	High  Float `json:"high"`
}

// A Value is the mean outcome in the region if a policy were followed.
type Value struct {
	Policy    string `json:"policy"`
	Outcome   string `json:"outcome"`
	Estimator string `json:"estimator"`
	Estimate
}

// A Verdict is what a contrast's interval allows one to say of the policy against its baseline.
type Verdict string

// The verdicts. Higher and Lower stand in for Better and Worse if the study gives the outcome no
// direction.
const (
	Better  Verdict = "better"
	Worse   Verdict = "worse"
	Higher  Verdict = "higher"
	Lower   Verdict = "lower"
	Unclear Verdict = "unclear"
)

// A Contrast is a policy's value less, or over, a baseline's.
type Contrast struct {
	Policy    string `json:"policy"`
	Baseline  string `json:"baseline"`
	Outcome   string `json:"outcome"`
	Estimator string `json:"estimator"`
	Scale     string `json:"scale"`
	Estimate
	// The simultaneous intervals of one estimator and scale all hold together 95% of the time.
	SimultaneousLow  Float `json:"simultaneous_low"`
	SimultaneousHigh Float `json:"simultaneous_high"`
	// Verdict rests on the simultaneous interval if several policies are compared.
	Verdict Verdict `json:"verdict"`
	// Thin marks a verdict of Unclear on an interval that excludes zero, but rests on too few
	// patients or events to be believed.
	Thin bool `json:"thin"`
}

// Detectable is the least true difference between a policy and a baseline that would get a verdict in
// 80% of such studies. It is given to two significant digits, and is not known if the outcome does not
// vary, or if the two treat everyone in the region alike.
type Detectable struct {
	Policy   string `json:"policy"`
	Baseline string `json:"baseline"`
	Outcome  string `json:"outcome"`
	// Where ids repeat, Difference allows for an id's rows all having one outcome, and IfUnrelated takes
	// them to be no more alike than any others. Otherwise the two are equal.
	Difference  Float `json:"difference"`
	IfUnrelated Float `json:"if_unrelated"`
}

// A Range is where a quantity may lie that the data does not pin down. The interval adds
// sampling error at either end.
type Range struct {
	Low          Float `json:"low"`
	High         Float `json:"high"`
	IntervalLow  Float `json:"interval_low"`
	IntervalHigh Float `json:"interval_high"`
}

// A Bound is the range of a value or a difference over all analysed patients, assuming nothing of
// those outside the region but the outcome's range.
type Bound struct {
	Policy   string  `json:"policy"`
	Baseline *string `json:"baseline"` // nil for a value
	Outcome  string  `json:"outcome"`
	Range
}

// A Subgroup is a doubly robust value or difference within part of the region. It is not known
// where too few of the part were treated as the policy says, or had the event.
type Subgroup struct {
	Column    string  `json:"column"`
	Level     string  `json:"level"`
	Patients  int     `json:"patients"`
	Policy    string  `json:"policy"`
	Baseline  *string `json:"baseline"` // nil for a value
	Outcome   string  `json:"outcome"`
	Estimator string  `json:"estimator"`
	Estimate
}

// A RulePart is one rule's part of the doubly robust difference from usual care. The parts of a
// policy sum to that difference.
type RulePart struct {
	Policy   string `json:"policy"`
	Rule     string `json:"rule"`
	Outcome  string `json:"outcome"`
	Patients int    `json:"patients"`
	Share    Float  `json:"share"` // of the region
	Estimate
}

// An Agreement counts the patients in the region with one recommendation and one treatment.
type Agreement struct {
	Policy         string `json:"policy"`
	Recommendation string `json:"recommendation"`
	Given          string `json:"given"`
	Agrees         bool   `json:"agrees"`
	Patients       int    `json:"patients"`
}

// Sensitivity bounds a doubly robust value or difference under hidden confounding that may
// multiply or divide the odds of a treatment by Γ.
type Sensitivity struct {
	Policy   string  `json:"policy"`
	Baseline *string `json:"baseline"` // nil for a value
	Outcome  string  `json:"outcome"`
	// The least Γ at which a difference, and its interval, reach zero. They are not known for a
	// value, or if zero is not reached by [MaxGamma].
	GammaEstimate Float        `json:"gamma_estimate"`
	GammaInterval Float        `json:"gamma_interval"`
	Curve         []GammaRange `json:"curve"`
}

// MaxGamma is the strongest hidden confounding that is searched.
const MaxGamma = 100

// A GammaRange is the range under one Γ.
type GammaRange struct {
	Gamma Float `json:"gamma"`
	Range
}

// A Diagnostic is either a policy's Weights or a treatment's Calibration.
type Diagnostic struct {
	Policy    string `json:"policy,omitempty"`
	Treatment string `json:"treatment,omitempty"`
	*Weights
	*Calibration
}

// Weights describes a policy's importance weights in the region.
type Weights struct {
	Followed            int       `json:"followed"` // patients with a weight above zero
	EffectiveSampleSize Float     `json:"effective_sample_size"`
	LargestWeight       Float     `json:"largest_weight"`
	MeanWeight          Float     `json:"mean_weight"` // near 1 if the propensities are right
	Histogram           []Bin     `json:"weights"`     // of the weights above zero
	Balance             []Balance `json:"balance"`
	// EffectiveFollowed is the effective sample size once losses to follow-up are allowed for: the
	// least among the censored outcomes, or 0 if there are none.
	EffectiveFollowed Float `json:"effective_followed,omitempty"`
}

// A Bin counts the patients whose number lies from Low to High.
type Bin struct {
	Low      Float `json:"low"`
	High     Float `json:"high"`
	Patients int   `json:"patients"`
}

// Balance is the standardised difference between the patients who were treated as the policy
// says and the whole region, before and after weighting.
type Balance struct {
	Covariate string `json:"covariate"`
	Level     string `json:"level,omitempty"`
	Missing   bool   `json:"missing,omitempty"` // of the covariate's being missing
	Before    Float  `json:"before"`
	After     Float  `json:"after"`
}

// Calibration compares a treatment's propensities in the support with what was given.
type Calibration struct {
	Error  Float              `json:"calibration_error"` // mean of |observed − predicted|
	Points []CalibrationPoint `json:"calibration"`
	// Histograms of the propensity among those who were, and were not, given the treatment.
	Given    []Bin `json:"propensities_given"`
	NotGiven []Bin `json:"propensities_not_given"`
}

// A CalibrationPoint is a group of patients with like propensities.
type CalibrationPoint struct {
	Patients  int   `json:"patients"`
	Predicted Float `json:"predicted"`
	Observed  Float `json:"observed"`
	Given     int   `json:"given"` // the patients who were given the treatment
}

// Value returns one of the values, and whether there is such a one.
func (res *Result) Value(policy, outcome, estimator string) (Value, bool) {
	for _, v := range res.Values {
		if v.Policy == policy && v.Outcome == outcome && v.Estimator == estimator {
			return v, true
		}
	}
	return Value{}, false
}

// Contrast returns one of the contrasts, and whether there is such a one.
func (res *Result) Contrast(policy, baseline, outcome, estimator, scale string) (Contrast, bool) {
	for _, c := range res.Contrasts {
		if c.Policy == policy && c.Baseline == baseline && c.Outcome == outcome && c.Estimator == estimator && c.Scale == scale {
			return c, true
		}
	}
	return Contrast{}, false
}
