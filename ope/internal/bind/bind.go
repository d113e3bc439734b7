package bind

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/policy"
)

// A Binder works out which column of a table is what. It lives only for the first stage.
type Binder struct {
	region.Columns
	study    *Study
	policies []*policy.Policy
	log      *notice.Log

	treatment *cohort.Column
	Outcomes  []*outcome.Outcome
	Margins   []*outcome.Margin // in a blind run, in place of Outcomes
	dropped   []*cohort.Column  // dates, identifiers and free text that would otherwise be covariates
	ignored   []*cohort.Column
}

// New returns a Binder that has bound nothing yet.
func New(t *cohort.Table, study *Study, policies []*policy.Policy, log *notice.Log) *Binder {
	return &Binder{Columns: region.Columns{Table: t}, study: study, policies: policies, log: log}
}

// Loosely finds what columns it can. What cannot be bound stays empty, and is for an analysis to refuse.
func Loosely(t *cohort.Table, study *Study, policies []*policy.Policy) *Binder {
	b := New(t, study, policies, &notice.Log{})
	_, _, _, _ = b.bindTreatment(), b.readOutcomes(), b.bindID(), b.chooseCovariates()
	return b
}

// WithPolicies finds the columns that an estimate needs. Its error lists every mistake, and the Binder
// then holds what could be found.
func WithPolicies(t *cohort.Table, study *Study, policies []*policy.Policy, log *notice.Log) (*Binder, error) {
	b := New(t, study, policies, log)
	if err := errors.Join(b.checkNames(), b.bindTreatment(), b.readOutcomes(), b.bindID(), b.bindWeight()); err != nil {
		return b, err
	}
	err := errors.Join(b.checkRoles(b.Outcomes), b.chooseCovariates())
	if err == nil {
		b.checkTreatmentsGiven()
	}
	return b, err
}

// WithoutPolicy finds the columns that rules alone need.
func WithoutPolicy(t *cohort.Table, study *Study, bindTarget func(*Binder) error, log *notice.Log) (*Binder, error) {
	b := New(t, study, nil, log)
	if err := errors.Join(bindTarget(b), b.bindID(), b.bindWeight()); err != nil {
		return b, err
	}
	err := b.chooseCovariates()
	if err == nil && len(b.Covariates) == 0 {
		err = fmt.Errorf("%s has no covariate left to write rules with; name some under `covariates` in the study file", t.Name())
	}
	return b, err
}

// TreatmentOrLabels binds what `ope overlap` describes.
func (b *Binder) TreatmentOrLabels() error {
	if b.study.LabelColumn != "" {
		return b.bindLabels()
	}
	err := b.bindTreatment()
	if err == nil && len(b.Arms.Names) < 2 {
		return region.NoEvidence("overlap needs two treatments or more, and %s records %s; `ope support` needs none",
			b.Table.Name(), cmp.Or(words.Quoted(b.Arms.Names, 1), "none"))
	}
	return err
}

func (b *Binder) checkNames() error {
	seen := map[string]bool{}
	for _, p := range b.policies {
		if key := names.Fold(p.Name()); seen[key] || key == plan.UsualCare {
			return fmt.Errorf("two policies are called %q, and a policy's name is its file's stem: rename one", p.Name())
		}
		seen[names.Fold(p.Name())] = true
	}
	return nil
}

// CodeTreatmentAbsent marks the warning of a treatment that nobody was given.
const CodeTreatmentAbsent = "treatment_absent"

func (b *Binder) checkTreatmentsGiven() {
	told := map[string]bool{}
	for _, p := range b.policies {
		for _, name := range b.Arms.Match(p.Treatments()).Lacking {
			if !told[name] {
				told[name] = true
				b.log.Warn(CodeTreatmentAbsent, "Guideline %s names treatment %q, which nobody was given: %s. "+
					"If it is recorded under another name, say so in the study file: treatments: {%[2]q: [NAME]}.",
					notice.Policy(p.Name()), notice.Name(name), notice.Name(b.Arms.Nearest(name)))
			}
		}
	}
}

func (b *Binder) readOutcomes() error {
	specs := b.study.Outcomes
	if len(specs) == 0 {
		if b.Table.Column(DefaultOutcome) == nil {
			return b.Unnamed("outcome", screen.Outcomes(b.Table))
		}
		specs = []outcome.Spec{{Column: DefaultOutcome}}
	}
	if b.study.Blind {
		return b.readMargins(specs)
	}
	return b.readEach(&b.Columns, specs)
}

func (b *Binder) readEach(from *region.Columns, specs []outcome.Spec) error {
	var errs []error
	for _, spec := range specs {
		switch o, err := outcome.Read(from, spec, b.log); {
		case err != nil:
			errs = append(errs, err)
		case slices.ContainsFunc(b.Outcomes, func(other *outcome.Outcome) bool { return names.Fold(other.Name) == names.Fold(o.Name) }):
			errs = append(errs, fmt.Errorf("column %q is named as an outcome twice: keep one, or give each a `name` of its own", o.Name))
		default:
			b.Outcomes = append(b.Outcomes, o)
		}
	}
	return errors.Join(errs...)
}

// Unnamed is the error for a role that neither the study nor a default column fills.
func (b *Binder) Unnamed(role string, likely []string) error {
	hint := "Its columns are " + words.Quoted(region.Names(b.Table.Columns()), 15)
	if len(likely) > 0 {
		hint = "Likely: " + words.Quoted(likely, 5)
	}
	return fmt.Errorf("which column of %s is the %s? Name it with --%[2]s COLUMN, or in a study file (`ope init` writes one). %s",
		b.Table.Name(), role, hint)
}

func (b *Binder) bindTreatment() error {
	if b.study.Treatment == "" && b.Table.Column(DefaultTreatment) == nil {
		var named []policy.Treatment
		for _, p := range b.policies {
			named = append(named, p.Treatments()...)
		}
		return b.Unnamed("treatment", screen.Treatments(b.Table, named))
	}
	c, err := b.Find(cmp.Or(b.study.Treatment, DefaultTreatment), "the treatment")
	if err != nil {
		return err
	}
	if err := c.Err(); err != nil {
		return err
	}
	b.treatment = c
	b.Arms, err = arms.Read(c, b.study.Treatments)
	if err != nil {
		return fmt.Errorf("%s: %w", b.Table.Name(), err)
	}
	if len(b.Arms.Unrecorded) > 0 {
		b.log.Warn("value_absent", "The study's `treatments` lists %s, which nobody in column %q has; %s. Check the spelling.",
			notice.Quoted[notice.Name](b.Arms.Unrecorded, 5), notice.Column(c.Name()), notice.Name(b.Arms.Nearest(b.Arms.Unrecorded[0])))
	}
	return nil
}

func (b *Binder) bindID() (err error) {
	if b.study.ID == "" {
		return nil
	}
	b.ID, err = b.Find(b.study.ID, "the id")
	if err != nil {
		return err
	}
	if b.ID.Kind() != cohort.Category { // a table that was not read with ReadOptions
		text := make([]string, b.ID.Len())
		for i := range text {
			text[i] = b.ID.Text(i)
		}
		b.ID = cohort.Categories(b.ID.Name(), text)
	}
	if n := b.ID.MissingCount(); n > 0 {
		b.log.Note("id_missing", "Column %q is blank in %s; each of them counts as a patient of their own.", notice.Column(b.ID.Name()), notice.Count{N: n, Noun: "row"})
	}
	return b.ID.Err()
}

func (b *Binder) bindWeight() error {
	if b.study.Weight == "" {
		return nil
	}
	c, err := b.Find(b.study.Weight, roleWeight)
	if err != nil {
		return err
	}
	if role := b.roles()[names.Fold(c.Name())]; role != roleWeight {
		return fmt.Errorf("column %q is named as both %s and %s: choose another `weight`", c.Name(), role, roleWeight)
	}
	b.Sampling, err = region.ReadSampling(b.Table, c)
	return err
}

func (b *Binder) bindLabels() (err error) {
	b.Labels, err = b.Find(b.study.LabelColumn, "the labels")
	if err != nil {
		return err
	}
	if err := b.Labels.Err(); err != nil || b.Labels.Kind() == cohort.Flag {
		return err
	}
	at := 0
	for at < b.Labels.Len()-1 && slices.Contains([]string{"", "0", "1"}, b.Labels.Text(at)) {
		at++
	}
	return fmt.Errorf("%s: column %q holds %q, but labels must be 0 or 1 (or yes or no)",
		b.Table.Place(at), b.Labels.Name(), b.Labels.Text(at))
}
