package advice

import (
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/rulelist"
	"github.com/opekit/opekit/overlap"
)

// A scorer holds the cross-fitted models of all the analysed rows.
type scorer struct {
	*region.Region
	terms []*outcome.Terms // the outcome to improve, and then each limit's
	gaps  [][]bool         // see slantedGaps
}

// fitModels fits the models. A guideline advises everyone whom it is for, so the region is all of them.
func fitModels(ctx context.Context, p region.Population, options []option, task *Task, log *notice.Log) (*scorer, error) {
	p.Settings.Support, p.Settings.ChooseEpsilon = overlap.Options{Form: overlap.None}, false
	p.Plans = []*plan.Plan{p.UsualCare()}
	for _, o := range options {
		if o.treatment != "" { // so that the groups which never get it are looked for
			p.Plans = append(p.Plans, o.plan.Only(o.rule))
		}
	}
	support, features, err := region.LearnSupport(ctx, &p)
	if err != nil {
		return nil, err
	}
	s := &scorer{Region: region.Whole(support)}
	s.Labelled, err = region.LabelRows(ctx, support, features, log)
	if err != nil {
		return nil, err
	}
	s.gaps, err = s.slantedGaps(ctx)
	if err != nil {
		return nil, err
	}
	outcomes := []*outcome.Outcome{task.Outcome}
	for _, limit := range task.Limits {
		outcomes = append(outcomes, limit.Outcome)
	}
	for _, o := range outcomes {
		if s.known(o, func(int) bool { return true }) < region.FewestPatients {
			return nil, region.NoEvidence("outcome %q is known for fewer than %d of the patients to learn from; choose another outcome, or a shorter `horizon`",
				o.Name, region.FewestPatients)
		}
		terms, err := outcome.Fit(ctx, o, s.Region, features, task.OutcomeModel)
		if err != nil {
			return nil, err
		}
		s.terms = append(s.terms, terms)
	}
	return s, nil
}

// known counts the rows of the table that are among some, and whose outcome is known.
func (s *scorer) known(o *outcome.Outcome, among func(row int) bool) (n int) {
	for _, row := range s.Rows.All() {
		if among(row) && o.Known(row) {
			n++
		}
	}
	return n
}

// evidence returns the least propensity that an action needs, or 0 if it needs a treatment that patients
// like k never get, or under which they never have an outcome recorded.
func (s *scorer) evidence(k rows.Region, action plan.Action) float64 {
	if s.inGap(k, action) {
		return 0
	}
	for _, c := range action {
		for _, t := range s.terms {
			if len(c.Arms) == 1 && t.NeverRecorded(k, c.Arms[0]) {
				return 0
			}
		}
	}
	return action.LeastPropensity(s.Eta(k))
}

// score returns the two parts of a row's doubly robust score under an action. For each set S in it, they
// are m_S + 1[T ∈ S]·(μ_T − m_S)/η_S and 1[T ∈ S]·(Y − μ_T)/η_S, where m_S = Σ η_t μ_t / η_S. A set that
// the data does not cover has m_S alone.
func (s *scorer) score(t *outcome.Terms, k rows.Region, action plan.Action) (model, residual float64) {
	mu, eta, fitted := t.ByArm(k), s.Eta(k), t.Fitted(k)
	for _, c := range action {
		mean, propensity := fitted, c.Propensity(eta)
		if propensity > 0 {
			mean = 0
			for _, arm := range c.Arms {
				mean += eta[arm] * mu[arm] / propensity
			}
		}
		model += c.Share * mean
		if s.covers(propensity) && c.Members[s.Given(s.Rows.Row(k))] {
			model += c.Share * (fitted - mean) / propensity
			residual += c.Share * (t.Pseudo(k) - fitted) / propensity
		}
	}
	return model, residual
}

func (s *scorer) covers(propensity float64) bool { return s.LabelFor(propensity) == region.Covered }

// doubt is 0 where the data covers an action, and rises steeply to 1 at a tenth of ε, so that a row
// which is only just short of ε counts for little.
func (s *scorer) doubt(propensity float64) float64 {
	if s.covers(propensity) {
		return 0
	}
	if s.LabelFor(propensity) >= region.Unseen {
		return 1
	}
	return math.Pow((1-propensity/s.Epsilon)/0.9, 8)
}

// action scores an option against the baseline, for some of the rows. signs turns the outcome to improve
// into a gain, and each limit's into a cost.
func (s *scorer) action(o, baseline option, members []rows.Region, signs []float64) rulelist.Action {
	n := len(members)
	a := rulelist.Action{Doubt: make([]float64, n), Allowed: make([]bool, n), Given: make([]bool, n), Changes: make([]bool, n)}
	terms := make([]rulelist.Terms, len(s.terms))
	for j := range terms {
		terms[j] = rulelist.Terms{Model: make([]float64, n), Residual: make([]float64, n)}
	}
	for i, k := range members {
		row := s.Rows.Row(k)
		a.Allowed[i] = o.allowed(row)
		if !a.Allowed[i] {
			continue
		}
		action, before, weight := o.plan.Action(row), baseline.plan.Action(row), s.Sampling.Of(row)
		a.Given[i] = slices.ContainsFunc(action, func(c plan.Choice) bool { return c.Members[s.Given(row)] })
		a.Changes[i] = !sameSets(action, before)
		for j, t := range s.terms {
			model, residual := s.score(t, k, action)
			modelBefore, residualBefore := s.score(t, k, before)
			terms[j].Model[i], terms[j].Residual[i] = signs[j]*weight*(model-modelBefore), signs[j]*weight*(residual-residualBefore)
		}
		// With no evidence on either side a change earns nothing. Harm that the model expects still counts
		// against a treatment with no evidence, but not against leaving one.
		if evidence := s.evidence(k, action); !s.covers(evidence) || !s.covers(s.evidence(k, before)) {
			terms[0].Model[i], terms[0].Residual[i] = 0, 0
			if !s.covers(evidence) {
				terms[0].Model[i] = min(signs[0]*weight*s.expected(k, action, before), 0)
			}
			if a.Changes[i] {
				a.Doubt[i] = weight * s.doubt(evidence)
				if s.inGap(k, action) {
					a.Doubt[i] *= cornerDoubt
				}
			}
		}
	}
	a.Gain, a.Costs = terms[0], terms[1:]
	return a
}

// expected returns the model's difference between two actions in the outcome to improve.
func (s *scorer) expected(k rows.Region, action, before plan.Action) float64 {
	after, _ := s.score(s.terms[0], k, action)
	now, _ := s.score(s.terms[0], k, before)
	return after - now
}

// sameSets reports whether two actions, which may be of different plans, give the same treatments.
func sameSets(a, b plan.Action) bool {
	return slices.EqualFunc(a, b, func(c, d plan.Choice) bool { return c.Share == d.Share && slices.Equal(c.Arms, d.Arms) })
}

// usable reports whether enough patients whom the data covers were given an option, and followed for long
// enough, to learn anything of it.
func (s *scorer) usable(o option) bool {
	if o.treatment == "" {
		return true
	}
	only, covered := o.plan.Only(o.rule), make([]bool, s.Table.Len())
	for k, row := range s.Rows.All() {
		covered[row] = o.allowed(row) && s.covers(s.evidence(k, o.plan.Action(row))) && o.plan.Action(row).Weight(s.Eta(k), s.Given(row)) > 0
	}
	return !slices.ContainsFunc(s.terms, func(t *outcome.Terms) bool {
		return s.known(t.Outcome, func(row int) bool { return covered[row] }) < fewestTreated || t.RunsOut(s.Region, only, s.Rows.InTable())
	})
}

const fewestTreated = 10
