package ope

import (
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// UsualCare is the name of the policy that gives what was in fact given.
const UsualCare = plan.UsualCare

// The estimators. [DR] is the headline.
const (
	IS   = "is"   // importance sampling
	SNIS = "snis" // self-normalised importance sampling
	DR   = "dr"   // doubly robust
)

// The measures of a censored [Outcome].
const (
	Risk     = outcome.MeasureRisk     // the chance of the event by the horizon
	TimeFree = outcome.MeasureTimeFree // the mean time, up to the horizon, free of the event and of competing ones
)

// The scales of a [Contrast].
const (
	Difference = "difference"
	Ratio      = "ratio"
)

// A Result is all that a run found. Its JSON encoding is the output of `--format json`. Parts
// that the run did not compute are empty, and the JSON omits them.
type Result struct {
	Format     int              `json:"format"`
	Patients   Patients         `json:"patients"`
	Attrition  []AttritionStep  `json:"attrition,omitempty"`
	Sampling   *Sampling        `json:"sampling,omitempty"`
	Covariates []string         `json:"covariates"`
	Treatments []TreatmentCount `json:"treatments,omitempty"`
	Propensity *Propensity      `json:"propensity,omitempty"`
	Support    *SupportRules    `json:"support,omitempty"`
	Coverage   *CoverageRules   `json:"coverage,omitempty"`
	LeftOut    []LeftOut        `json:"left_out,omitempty"`
	Profile    []Profile        `json:"profile,omitempty"`
	Baseline   []Characteristic `json:"baseline_table,omitempty"`
	Benchmarks []Benchmark      `json:"benchmarks,omitempty"` // by policy, the strongest first

	Policies    []PolicySummary  `json:"policies,omitempty"` // usual care is last
	Outcomes    []OutcomeSummary `json:"outcomes,omitempty"`
	Values      []Value          `json:"values,omitempty"`
	Contrasts   []Contrast       `json:"contrasts,omitempty"`
	Bounds      []Bound          `json:"bounds,omitempty"`
	Subgroups   []Subgroup       `json:"subgroups,omitempty"`
	ByRule      []RulePart       `json:"by_rule,omitempty"`
	Agreement   []Agreement      `json:"agreement,omitempty"`
	Sensitivity []Sensitivity    `json:"sensitivity,omitempty"`
	Diagnostics []Diagnostic     `json:"diagnostics,omitempty"`
	Curves      []RiskCurve      `json:"risk_curves,omitempty"`
	Events      []EventCount     `json:"events,omitempty"`
	WholeCohort []CohortChange   `json:"whole_cohort,omitempty"`
	EValues     []EValue         `json:"e_values,omitempty"`

	Suggestion *Suggestion `json:"suggestion,omitempty"`

	// A blind result has the region, Policies, Outcomes, Agreement, Diagnostics and Detectable, and no
	// value, contrast or count of events. It is the same however the outcomes are shuffled among the rows.
	Blind      bool         `json:"blind,omitempty"`
	Detectable []Detectable `json:"detectable,omitempty"`

	// Repeats is the number of splits into folds that the models were averaged over.
	Repeats  int       `json:"repeats,omitempty"`
	Settings []Setting `json:"settings"`
	Warnings []Warning `json:"warnings"`

	// What WriteRows, WriteRegion and Notices need.
	region  *region.Region
	weights map[*plan.Plan]*score.Weights
	notices []notice.Notice
	raised  []string // the codes of all warnings, shown or not
	// rowNumbers are those that the rows have in the cohort, if they are only a part of it.
	rowNumbers []int
	guidelines []*policy.Policy
	lexicon    wording.Lexicon
}

// Patients counts the rows that each step kept. Total is Analysed plus the four reasons.
type Patients struct {
	Total        int `json:"total"`
	NoTreatment  int `json:"no_treatment"` // or, with a column of labels, no label
	Ineligible   int `json:"ineligible"`
	Undetermined int `json:"undetermined"`
	Analysed     int `json:"analysed"`
	InSupport    int `json:"in_support"`
	Covered      int `json:"covered"` // of those in the support; all of them if there are no labels
	InRegion     int `json:"in_region"`
	// ZeroWeight counts the rows left out for a sampling weight of 0. They count under no other reason.
	ZeroWeight int `json:"zero_weight,omitempty"`
	// CoveredInRegion counts the covered rows that the coverage rules keep.
	CoveredInRegion int `json:"covered_in_region,omitempty"`
	// Clusters is the number of distinct ids in the region, if any id repeats.
	Clusters int `json:"clusters,omitempty"`
	// UndeterminedBy counts the undetermined rows by the input to blame. A row may count twice,
	// and one for which every treatment is avoided counts under no input.
	UndeterminedBy []InputCount `json:"undetermined_by,omitempty"`
	// IneligibleBy counts each ineligible row once, under the first condition that it fails.
	IneligibleBy []Exclusion `json:"ineligible_by,omitempty"`
	// TotalIDs and AnalysedIDs count the distinct ids of the cohort and of the analysed rows, if any id
	// repeats in the cohort. Rows are then episodes, and a blank id is a patient of its own.
	TotalIDs    int `json:"total_ids,omitempty"`
	AnalysedIDs int `json:"analysed_ids,omitempty"`
}

// Sampling describes the study's sampling weights. With them, every estimate, mean and share of a
// [Result] is weighted, and every whole number is still a plain count of rows.
type Sampling struct {
	Column              string `json:"column"`
	Equal               bool   `json:"equal"`                 // among the analysed rows, so that they change nothing
	RegionShare         Float  `json:"region_share"`          // of the analysed rows' weight
	EffectiveSampleSize Float  `json:"effective_sample_size"` // of the region: (Σv)²/Σv²
}

// An InputCount is the number of rows that a missing input left undetermined.
type InputCount struct {
	Input    string `json:"input"`
	Patients int    `json:"patients"`
}

// A TreatmentCount is the number of patients who were given a treatment.
type TreatmentCount struct {
	Treatment string `json:"treatment"`
	Analysed  int    `json:"analysed"`
	InRegion  int    `json:"in_region"`
}

// Propensity describes the model of who was given what.
type Propensity struct {
	Model   string `json:"model"`    // logistic, boosting, blend, forest, knn or columns
	LogLoss Float  `json:"log_loss"` // held out
	Epsilon Float  `json:"epsilon"`  // the least propensity that counts as covered
}

// A Clause is a conjunction of conditions, with the share of the rows fitted that meet it.
type Clause struct {
	Conditions []string `json:"conditions"`
	Share      Float    `json:"share"`
	Patients   int      `json:"patients"`
}

// Rules are a learned rule set. Under dnf and box a patient is in if any clause holds, under cnf
// if none does, and under none always.
type Rules struct {
	Form      overlap.Form `json:"form"`
	Clauses   []Clause     `json:"clauses"`
	Objective Float        `json:"objective"`
	Lambda0   Float        `json:"lambda0"`
	Lambda1   Float        `json:"lambda1"`
	Path      []PathPoint  `json:"path,omitempty"`     // with a penalty of auto
	Tradeoff  []RuleSet    `json:"tradeoff,omitempty"` // the rule sets tried, by size
}

// A RuleSet is one of the rule sets that a stage with no penalty chose among.
type RuleSet struct {
	Clauses    int   `json:"clauses"`
	Conditions int   `json:"conditions"`
	Accuracy   Float `json:"held_out_balanced_accuracy"`
	Kept       Float `json:"kept"` // the share of the rows fitted that the rules keep
	Leak       Float `json:"leak"` // the share of those that is not covered; unknown for support
	Chosen     bool  `json:"chosen"`
	// The numbers of patients behind Kept and Leak.
	Patients  int `json:"patients"`
	Uncovered int `json:"uncovered"`
}

// A PathPoint is one pair of penalties that auto tried.
type PathPoint struct {
	Lambda0    Float `json:"lambda0"`
	Lambda1    Float `json:"lambda1"`
	Clauses    int   `json:"clauses"`
	Conditions int   `json:"conditions"`
	Accuracy   Float `json:"held_out_balanced_accuracy"`
}

// SupportRules describe where the analysed patients lie.
type SupportRules struct {
	Rules
	Mass     Float     `json:"mass"`
	Volume   Float     `json:"volume"`
	Accuracy Float     `json:"held_out_balanced_accuracy"` // patients against a uniform reference
	Theorem1 *Theorem1 `json:"theorem_1,omitempty"`
	// Learned is set if Clauses lacks conditions that the coverage rules make idle. It holds the clauses
	// with them, which the other figures and Patients.InSupport describe. The region is the same by both.
	Learned []Clause `json:"learned_clauses,omitempty"`
}

// Theorem1 holds the error terms of Theorem 1 of Oberst et al. (2020), which hold with
// probability 1 − 2δ.
type Theorem1 struct {
	Delta    Float `json:"delta"`
	EpsilonM Float `json:"epsilon_m"` // of the mass
	EpsilonN Float `json:"epsilon_n"` // of the volume
}

// CoverageRules describe the covered patients within the support.
type CoverageRules struct {
	Rules
	Labels            string `json:"labels"` // propensity, boxes, svm or column
	Recall            Float  `json:"recall"`
	FalsePositiveRate Float  `json:"false_positive_rate"`
	Leak              Float  `json:"leak"`   // share of the region that is not covered
	Unseen            Float  `json:"unseen"` // share of the region with a propensity under ε/10
	Accuracy          Float  `json:"held_out_balanced_accuracy"`
}

// LeftOut counts the patients in the support but outside the region who lack data on a
// treatment that they need. A patient may lack several. Policy and Rule are empty without a
// guideline.
type LeftOut struct {
	Policy    string `json:"policy,omitempty"`
	Rule      string `json:"rule,omitempty"`
	Treatment string `json:"treatment"` // one treatment, or a set as a guideline writes it
	Patients  int    `json:"patients"`
}

// A Profile compares the analysed patients inside and outside the region on one covariate, or on
// one level of it.
type Profile struct {
	Covariate string  `json:"covariate"`
	Level     string  `json:"level,omitempty"`
	Numeric   bool    `json:"numeric"`        // else the means are shares
	Date      bool    `json:"date,omitempty"` // the numbers are days since 1970
	Inside    Summary `json:"inside"`
	Outside   Summary `json:"outside"`
}

// A Summary is a mean over the patients for whom a covariate is known.
type Summary struct {
	Known   int   `json:"known"`
	Missing int   `json:"missing"`
	Mean    Float `json:"mean"`
	SD      Float `json:"sd"`
	// Patients counts those who have the level, or a yes; 0 for a number.
	Patients int `json:"patients,omitempty"`
}

// A Setting is a study key with the value that was in force.
type Setting struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// A Warning says what may be wrong and what to do about it. A note only says what was decided.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	Note    bool   `json:"note,omitempty"`
}
