package region

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/policy"
)

// A Population is the analysed rows: those with a sampling weight above 0, a treatment, and a
// recommendation from every policy.
type Population struct {
	Columns
	Settings Settings
	Policies []*policy.Policy
	// Plans has one for each policy, and then usual care. Without a guideline it has one that needs
	// every treatment, or none.
	Plans    []*plan.Plan
	Analysed rows.Subset[rows.Analysed, int]

	ZeroWeight, NoTreatment, Ineligible, Undetermined int
	Eligible                                          []int   // by plan: the rows that it alone would analyse
	UndeterminedBy                                    []Blame // commonest first
	Criteria                                          []Criterion
}

// A Blame counts the rows that a missing input left undetermined.
type Blame struct {
	Input    string
	Patients int
}

// Candidates returns the plans that came from guidelines.
func (p *Population) Candidates() []*plan.Plan { return p.Plans[:len(p.Policies)] }

// UsualCare returns the plan of usual care. There must be a guideline.
func (p *Population) UsualCare() *plan.Plan { return p.Plans[len(p.Policies)] }

// Everyone returns the population of a run without a guideline: the rows that have the treatment
// or the label, if c has one.
func Everyone(c Columns, settings Settings) (*Population, error) {
	p := &Population{Columns: c, Settings: settings}
	if c.Arms != nil {
		p.Plans = []*plan.Plan{plan.EveryTreatment(c.Arms.Names)}
	}
	keep := make([]bool, c.Table.Len())
	for row := range keep {
		switch {
		case c.Sampling.Of(row) == 0:
			p.ZeroWeight++
		case c.Labels != nil && c.Labels.Missing(row) || c.Arms != nil && c.Given(row) < 0:
			p.NoTreatment++
		default:
			keep[row] = true
		}
	}
	p.analyse(keep)
	return p, p.checkSize()
}

func (p *Population) analyse(keep []bool) {
	p.Analysed = rows.Where(keep)
	p.Sampling = p.Sampling.scaledTo(p.Analysed.InTable())
}

// ApplyPolicies returns the population of a run with guidelines.
func ApplyPolicies(ctx context.Context, c Columns, settings Settings, policies []*policy.Policy, log *notice.Log) (*Population, error) {
	plans, err := plan.Apply(ctx, c.Table, c.Arms, policies, settings.Inputs)
	if err != nil {
		return nil, err
	}
	c.Arms = namedAsIn(policies, c.Arms)
	p := &Population{Columns: c, Settings: settings, Policies: policies, Plans: plans, Eligible: make([]int, len(plans))}
	p.Criteria, err = p.criteria(ctx) // before classify, which keeps the weights of the analysed rows alone
	if err != nil {
		return nil, err
	}
	incalculable, undetermined := p.classify()
	err = p.checkSize()
	if p.Undetermined > 0 {
		why := p.whyUndetermined(incalculable, undetermined)
		*log = append(*log, why)
		if err != nil {
			err = fmt.Errorf("%w\n%s", err, why)
		}
	}
	return p, err
}

// namedAsIn renames each arm as the first guideline that knows it does.
func namedAsIn(policies []*policy.Policy, recorded *arms.Arms) *arms.Arms {
	renamed := *recorded
	renamed.Names = slices.Clone(recorded.Names)
	for _, p := range slices.Backward(policies) {
		for arm, name := range recorded.Match(p.Treatments()).Recorded {
			if name != recorded.Names[arm] {
				renamed.Names[arm] = name
			}
		}
	}
	return &renamed
}

// classify finds the analysed rows and counts the others. It reports whether some row is
// undetermined by the guideline's own arithmetic, with no missing input to blame, and the weighted
// share that is undetermined of the rows that would else be analysed.
func (p *Population) classify() (incalculable bool, share float64) {
	keep, blamed := make([]bool, p.Table.Len()), map[string]int{}
	var missing []string
	var lost float64
	for row := range keep {
		if p.Sampling.Of(row) == 0 {
			p.ZeroWeight++
			continue
		}
		if p.Given(row) < 0 {
			p.NoTreatment++
			continue
		}
		ineligible, undetermined := false, false
		missing = missing[:0]
		for k, plan := range p.Plans {
			switch d := &plan.Decisions[plan.Decision(row)]; {
			case plan.Policy == nil || d.Status == policy.Recommended:
				p.Eligible[k]++
			case d.Status == policy.Ineligible:
				ineligible = true
			default:
				undetermined, missing = true, append(missing, d.Missing...)
				incalculable = incalculable || len(d.Missing) == 0 && !d.AllAvoided
			}
		}
		switch {
		case ineligible:
			p.Ineligible++
		case undetermined:
			p.Undetermined, lost = p.Undetermined+1, lost+p.Sampling.Of(row)
			slices.Sort(missing)
			for _, input := range slices.Compact(missing) {
				blamed[input]++
			}
		default:
			keep[row] = true
		}
	}
	share = lost / (lost + p.Sampling.Total(rows.Where(keep).InTable()))
	p.analyse(keep)
	for input, n := range blamed {
		p.UndeterminedBy = append(p.UndeterminedBy, Blame{input, n})
	}
	slices.SortFunc(p.UndeterminedBy, func(a, b Blame) int { return cmp.Or(b.Patients-a.Patients, cmp.Compare(a.Input, b.Input)) })
	return incalculable, share
}

// manyUndetermined is the share past which leaving them out may change whom the result is about.
const manyUndetermined = 0.05

func (p *Population) whyUndetermined(incalculable bool, share float64) notice.Notice {
	why, cure := notice.Format("every treatment is avoided for them"), "give the guideline a rule for that case, such as one with `is missing`"
	if incalculable {
		why, cure = notice.Format("arithmetic on the guideline's constants has no finite result"), "look for a division by a param that is zero"
	} else if len(p.UndeterminedBy) > 0 {
		inputs := notice.List{Limit: 6}
		for _, b := range p.UndeterminedBy {
			inputs.Items = append(inputs.Items, notice.Format("%s (%s)", notice.Condition(b.Input), notice.Count{N: b.Patients}))
		}
		why = notice.Format("missing inputs are %s", inputs)
	}
	n := notice.Warn("undetermined", "Left out as undetermined, with no recommendation: %s; %s. To keep them, %s.",
		notice.Patients(p.Undetermined), why, notice.Plain(cure))
	n.Note = share <= manyUndetermined
	return n
}

func (p *Population) checkSize() error {
	total, needed := p.Table.Len(), "treatment"
	if p.Labels != nil {
		needed = "label"
	}
	weightless := ""
	if p.ZeroWeight > 0 {
		weightless = words.Count(p.ZeroWeight) + " have a sampling weight of 0, "
	}
	switch {
	case total < FewestPatients:
		return NoEvidence("%s has only %s, and at least %d are needed", p.Table.Name(), words.Of(total, "row"), FewestPatients)
	case p.Analysed.Len() < FewestPatients:
		return NoEvidence("only %d of the %s of %s can be analysed, and at least %d are needed: %s%s have no %s, %s are ineligible and %s undetermined",
			p.Analysed.Len(), words.Of(total, "row"), p.Table.Name(), FewestPatients, weightless,
			words.Count(p.NoTreatment), needed, words.Count(p.Ineligible), words.Count(p.Undetermined))
	}
	return p.checkSpread()
}
