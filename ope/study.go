package ope

import (
	"cmp"
	"maps"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/ope/internal/bind"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// A Study ties portable guidelines to one site's table, and holds the settings of the method.
// Each field is the key of the same name in a study file, and its zero value is the default.
type Study struct {
	// Title and Names are people's words for the study and its columns. Only the text and the report use them.
	Title string
	Names map[string]Name // by column, or by an outcome's Name

	Treatment string    // default: a column called treatment
	ID        string    // repeated ids are clusters
	Weight    string    // a column of sampling weights
	Outcomes  []Outcome // default: a column called outcome
	// Covariates and Ignore hold names, or patterns with *. The default is every other column.
	Covariates, Ignore []string
	Inputs             map[string]string   // a guideline's input → column
	Treatments         map[string][]string // a guideline's treatment → recorded values
	// Read says how the table is read: the keys categorical, missing, sheet and so on.
	Read cohort.Options
	// Meant silences warnings: a column, or * for any, → their codes.
	Meant map[string][]string

	Epsilon           Tunable           // default 0.1
	PropensityModel   string            // auto, logistic, boosting, forest or knn
	PropensityColumns map[string]string // treatment → column, in place of a model
	OutcomeModel      string            // auto, linear or boosting
	Support, Coverage RuleSettings
	UnseenWeight      float64             // default 10
	LabelColumn       string              // for Overlap: a yes/no column of labels
	LabelSource       overlap.LabelMethod // for Overlap
	Folds             int                 // default 5
	Repeats           int                 // of the cross-fitting; default auto: 5 for a small cohort, 1 for a large
	Seed              *uint64             // default 1

	By    []string  // columns that make subgroups
	Gamma []float64 // strengths of hidden confounding to bound, besides the usual ones
	// MinCount is the least count that a report shows. The default is 11, and 1 masks nothing.
	MinCount int

	using    []string // columns that suggested rules may read, and so are covariates
	unpicked []string // outcomes that are not estimated, and still are no covariates
	// formerOutcomes has the names of outcomes that were replaced.
	formerOutcomes []string
}

// An Outcome is a column to estimate the mean of.
type Outcome struct {
	Column  string
	Better  string      // lower, higher, or empty
	Event   []string    // the values that count as yes, making a yes/no outcome
	Missing []string    // values that mean "not recorded" in this column alone
	Range   *[2]float64 // for bounds; default: the observed range

	Name    string // in results; default: Column. It lets one column serve several outcomes
	Control bool   // a negative control: treatment cannot affect it
	// For a censored outcome, Column says how follow-up ended, and the column Time when.
	Time      string
	Horizon   float64
	Competing []string // the values that rule out the event
	Measure   string   // [Risk], the default, or [TimeFree]
}

// RuleSettings are the settings of one stage of rule learning.
type RuleSettings struct {
	Form overlap.Form
	Keep float64 // α for support (default 0.98), β for coverage (default 0.9)
	// Setting either penalty asks for the paper's objective; the other then defaults to 0.01 or 0.001.
	Lambda0, Lambda1 Tunable
	// MaxConditions limits rules that have no penalty. The default is 6 for support and 12 for coverage.
	MaxConditions int
}

// A Tunable is a number that is fixed or chosen from the data. The zero value is the default.
type Tunable struct {
	fixed, auto bool
	value       float64
}

// Fixed returns the Tunable that is v.
func Fixed(v float64) Tunable { return Tunable{fixed: true, value: v} }

// Auto returns the Tunable that is chosen from the data.
func Auto() Tunable { return Tunable{auto: true} }

func (t Tunable) or(v float64) Tunable { return cmp.Or(t, Fixed(v)) }

func (t Tunable) penalty() overlap.Penalty {
	switch {
	case t.auto:
		return overlap.Auto()
	case t.fixed:
		return overlap.Fixed(t.value)
	}
	return overlap.Penalty{}
}

const (
	defaultTreatment = bind.DefaultTreatment
	defaultOutcome   = bind.DefaultOutcome
	automatic        = "auto"
	defaultEpsilon   = 0.1
)

func (s Study) withDefaults() Study {
	s.Epsilon = s.Epsilon.or(defaultEpsilon)
	s.PropensityModel = cmp.Or(s.PropensityModel, automatic)
	s.OutcomeModel = cmp.Or(s.OutcomeModel, automatic)
	s.Support = s.Support.withDefaults(0.98, 6)
	s.Coverage = s.Coverage.withDefaults(0.9, 12)
	s.UnseenWeight = cmp.Or(s.UnseenWeight, 10)
	s.LabelSource = cmp.Or(s.LabelSource, overlap.ByPropensity)
	s.Folds = cmp.Or(s.Folds, 5)
	s.Seed = cmp.Or(s.Seed, new(uint64(1)))
	return s
}

func (r RuleSettings) withDefaults(keep float64, conditions int) RuleSettings {
	r.Form, r.Keep = cmp.Or(r.Form, overlap.DNF), cmp.Or(r.Keep, keep)
	if r.priced() {
		r.Lambda0, r.Lambda1 = r.Lambda0.or(0.01), r.Lambda1.or(0.001)
	} else if r.Form != overlap.Box {
		r.MaxConditions = cmp.Or(r.MaxConditions, conditions)
	}
	return r
}

// priced reports whether the stage minimises the paper's objective.
func (r RuleSettings) priced() bool { return r.Lambda0 != Tunable{} || r.Lambda1 != Tunable{} }

// regionSettings returns the keys of a study with its defaults that bear on the region.
func (s *Study) regionSettings() region.Settings {
	options := func(r RuleSettings) overlap.Options {
		return overlap.Options{Form: r.Form, Keep: r.Keep, Lambda0: r.Lambda0.penalty(), Lambda1: r.Lambda1.penalty(), MaxConditions: r.MaxConditions}
	}
	settings := region.Settings{
		Inputs: s.Inputs, Support: options(s.Support), Coverage: options(s.Coverage), Epsilon: s.Epsilon.value,
		PropensityModel: s.PropensityModel, PropensityColumns: s.PropensityColumns,
		UnseenWeight: s.UnseenWeight, LabelSource: s.LabelSource, Folds: s.Folds, Repeats: s.Repeats, Seed: *s.Seed,
	}
	if s.Epsilon.auto {
		settings.Epsilon, settings.ChooseEpsilon = defaultEpsilon, true
	}
	return settings
}

// columns returns the keys that name columns.
func (s *Study) columns(policies ...*policy.Policy) *bind.Study {
	named := &bind.Study{
		Treatment: s.Treatment, ID: s.ID, Weight: s.Weight, LabelColumn: s.LabelColumn, Covariates: s.Covariates, Ignore: s.Ignore, By: s.By,
		Inputs: s.Inputs, PropensityColumns: s.PropensityColumns, Treatments: s.Treatments, Meant: s.Meant, Using: s.using,
		OutcomeColumns: s.outcomeColumns(), Typed: slices.Concat(s.Read.Categorical, s.Read.Numeric), Categorical: s.ReadOptions(policies...).Categorical,
	}
	for _, o := range s.Outcomes {
		named.Outcomes = append(named.Outcomes, outcome.Spec(o))
	}
	return named
}

func (o Outcome) name() string { return cmp.Or(o.Name, o.Column) }

// PickOutcomes makes columns, or outcomes of those names, the outcomes to estimate.
// Those that the study already has keep
// their settings, and the study's others do not become covariates.
func (s *Study) PickOutcomes(columns ...string) {
	var picked []Outcome
	for _, column := range columns {
		same := func(name string) bool { return names.Fold(name) == names.Fold(column) }
		known := slices.DeleteFunc(slices.Clone(s.Outcomes), func(o Outcome) bool { return !same(o.name()) })
		if len(known) == 0 {
			known = slices.DeleteFunc(slices.Clone(s.Outcomes), func(o Outcome) bool { return !same(o.Column) })
		}
		if len(known) == 0 {
			known = []Outcome{{Column: column}}
		}
		picked = append(picked, known...)
	}
	s.unpicked = s.outcomeColumns()
	s.dropOutcomes()
	s.Outcomes = picked
}

// outcomeColumns names the columns of every outcome, estimated or not.
func (s *Study) outcomeColumns() []string {
	columns := slices.Clone(s.unpicked)
	for _, o := range s.Outcomes {
		columns = append(columns, o.Column)
		if o.Time != "" {
			columns = append(columns, o.Time)
		}
	}
	if len(s.Outcomes) == 0 {
		columns = append(columns, defaultOutcome)
	}
	return columns
}

// ReadOptions returns the options with which to read a table for this study and these policies:
// treatments, ids, events and text inputs keep their text as it was written.
func (s *Study) ReadOptions(policies ...*policy.Policy) cohort.Options {
	opt := s.Read
	opt.Categorical = append(slices.Clone(opt.Categorical), cmp.Or(s.Treatment, defaultTreatment))
	if s.ID != "" {
		opt.Categorical = append(opt.Categorical, s.ID)
	}
	opt.Prepare.Treatment = cmp.Or(opt.Prepare.Treatment, s.Treatment, defaultTreatment)
	opt.MissingIn = map[string][]string{}
	maps.Copy(opt.MissingIn, s.Read.MissingIn)
	for _, o := range s.Outcomes {
		opt.MissingIn[o.Column] = slices.Concat(opt.MissingIn[o.Column], o.Missing)
		if len(o.Event)+len(o.Competing) > 0 {
			opt.Categorical = append(opt.Categorical, o.Column)
		}
	}
	for _, p := range policies {
		for _, in := range p.Inputs() {
			if in.Type == policy.Text || in.Type == policy.Level {
				opt.Categorical = append(opt.Categorical, s.inputColumn(in))
			}
		}
	}
	return opt
}

func (s *Study) inputColumn(in policy.Input) string {
	return policy.Binding{Inputs: s.Inputs}.Column(in)
}
