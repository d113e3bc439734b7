package score

import (
	"math"
	"slices"

	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
)

// A standard error sees only the patients who did get a treatment. If they are few, or few of them
// had the event, it is too small, and rows elsewhere (those left to usual care, say) hide that from
// the overall effective sample size. So the evidence on each set of a target is measured on its own.

const (
	smallEffective = 100 // the effective number given a set under which its error is in doubt
	tinyEffective  = 30  // and under which a verdict must survive that error
	fewEvents      = 10

	// Under these, a subgroup's estimate is not shown.
	subgroupEffective = 10
	subgroupEvents    = 5
)

// Evidence is what a target's estimate rests on, for one set.
type Evidence struct {
	Set       *plan.Set
	Needed    int     // patients for whom the target needs the set
	Given     int     // those of them who got it and have the outcome recorded
	Effective float64 // the number of equal, independent patients that they count as
	Events    int     // those whose outcome is not the commonest; for a yes/no, the rarer kind
	// The error that the standard error may miss because patients are few, mass·σ/√effective, and
	// because events are few, mass·jump·√(events + 2)/effective. mass is the set's mean share.
	FewPatientsError, FewEventsError float64

	share, total, squares float64
	byCluster             []float64
}

// Spread is how an outcome varies in the region.
type Spread struct {
	commonest float64
	jump      float64 // root mean square distance of the other values from it
	noise     float64 // σ, the root mean square of Y − μ
	// Deterministic is set if the treatment alone settles the outcome, so that one patient tells all.
	Deterministic bool
}

func spreadOf(r *region.Region, o *outcome.Terms) Spread {
	var s Spread
	lead := 0
	for _, row := range r.Rows.All() { // Boyer and Moore's vote finds the majority's value, if there is one
		switch {
		case !o.Known(row):
		case lead == 0:
			s.commonest, lead = o.Y(row), 1
		case o.Y(row) == s.commonest:
			lead++
		default:
			lead--
		}
	}
	var known, others float64
	for k, row := range r.Rows.All() {
		if o.Known(row) {
			residual, distance := o.Y(row)-o.Fitted(k), o.Y(row)-s.commonest
			v := r.Sampling.Of(row)
			s.noise, s.jump, known = s.noise+v*residual*residual, s.jump+v*distance*distance, known+v
			if distance != 0 {
				others += v
			}
		}
	}
	s.noise, s.jump = math.Sqrt(s.noise/known), math.Sqrt(s.jump/others)
	s.Deterministic = others > 0 && s.noise < 1e-6*s.jump
	if others == 0 {
		s.jump = o.Max - o.Min
	}
	return s
}

// Evidence measures each set of t among members, or in the whole region if members is nil.
// cluster numbers those rows by id, or is nil.
func (z *Scores) Evidence(t Target, members []rows.Region, cluster []int32) []*Evidence {
	o, n := t.Outcome, len(members)
	if members == nil {
		n = z.Rows.Len()
	}
	var found []*Evidence
	on := func(set *plan.Set) *Evidence {
		for _, e := range found {
			if e.Set == set {
				return e
			}
		}
		found = append(found, &Evidence{Set: set, byCluster: make([]float64, len(cluster))})
		return found[len(found)-1]
	}
	action, whole := t.actions(), 0.0
	for at := range n {
		k := rows.Region(at)
		if members != nil {
			k = members[at]
		}
		row := z.Rows.Row(k)
		v := z.Sampling.Of(row)
		whole += v
		for _, c := range action(row) {
			e := on(c.Set)
			e.Needed, e.share = e.Needed+1, e.share+v*math.Abs(c.Share)
			if !c.Members[z.Given(row)] || !o.Known(row) {
				continue
			}
			w := o.Reweigh(k, v*math.Abs(c.Share)/c.Propensity(z.Eta(k)))
			e.Given, e.total, e.squares = e.Given+1, e.total+w, e.squares+w*w
			if o.Y(row) != o.Spread.commonest {
				e.Events++
			}
			if cluster != nil { // squares is then the sum over ids of (Σw)²
				e.squares += 2 * w * e.byCluster[cluster[at]]
				e.byCluster[cluster[at]] += w
			}
		}
	}
	for _, e := range found {
		e.measure(o, e.share/whole)
		e.byCluster = nil
	}
	return found
}

func (e *Evidence) measure(o *Outcome, mass float64) {
	if e.Given == 0 {
		e.FewPatientsError = mass * (o.Max - o.Min) / 2
		return
	}
	e.Effective = e.total * e.total / e.squares
	if o.Spread.Deterministic {
		return
	}
	if e.Effective < smallEffective {
		e.FewPatientsError = mass * o.Spread.noise / math.Sqrt(e.Effective)
	}
	if o.YesNo {
		e.Events = min(e.Events, e.Given-e.Events)
	}
	if e.Events < fewEvents && e.Events < e.Given {
		e.FewEventsError = mass * o.Spread.jump * math.Sqrt(float64(e.Events+2)) / e.Effective
	}
}

// HiddenError returns the standard error that a verdict must allow for besides the estimate's own.
func HiddenError(evidence []*Evidence) float64 {
	variance := 0.0
	for _, e := range evidence {
		variance += e.FewEventsError * e.FewEventsError
		if e.Effective < tinyEffective {
			variance += e.FewPatientsError * e.FewPatientsError
		}
	}
	return math.Sqrt(variance)
}

// TooThin reports whether a subgroup's estimate, with standard error se, rests on too little to show.
func TooThin(evidence []*Evidence, se float64) bool {
	return slices.ContainsFunc(evidence, func(e *Evidence) bool {
		return e.Effective < subgroupEffective && e.FewPatientsError > se/2 || e.Events < subgroupEvents && e.FewEventsError > se/2
	})
}
