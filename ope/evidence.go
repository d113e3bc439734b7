package ope

import (
	"fmt"
	"math"

	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/internal/words"
)

// A standard error sees only the patients who did get a treatment. If they are few, or few of them
// had the event, it is too small, and rows elsewhere (those left to usual care, say) hide that from
// the overall effective sample size. So each set of a target is examined on its own.

const (
	smallEffective = 100 // the effective number given a set under which there is a warning
	tooFew         = 30  // and under which a verdict must survive the doubt
	fewEvents      = 10  // outcomes among them that differ from the commonest
)

// A shortage is a set on which a target has little evidence.
type shortage struct {
	set       *set
	needed    int     // patients for whom the target needs it
	given     int     // those of them who got it and have the outcome recorded
	effective float64 // the number of equal, independent patients that they count as
	events    int     // those whose outcome is not the commonest; for a yes/no, the rarer kind
	// Standard errors that the interval may lack, for want of patients and of events.
	forPatients, forEvents float64

	share, total, squares float64
	byCluster             []float64
}

// doubt is the variance that a verdict must allow for.
func (s *shortage) doubt() float64 {
	if s.effective < tooFew {
		return s.forPatients*s.forPatients + s.forEvents*s.forEvents
	}
	return s.forEvents * s.forEvents
}

// A texture is how an outcome varies in the region.
type texture struct {
	commonest float64
	jump      float64 // root mean square distance of the other values from it
	noise     float64 // root mean square of Y − μ
	fixed     bool    // the treatment alone settles it, so one patient tells all
}

func (r *run) textureOf(o *outcome) texture {
	var t texture
	lead := 0
	for _, i := range r.region { // a majority vote: without a majority, no value is too common
		switch y := o.y[i]; {
		case math.IsNaN(y):
		case lead == 0:
			t.commonest, lead = y, 1
		case y == t.commonest:
			lead++
		default:
			lead--
		}
	}
	var known, others float64
	for k, i := range r.region {
		if _, mu := r.predictions(k, o); !math.IsNaN(o.y[i]) {
			residual, distance := o.y[i]-mu[r.arms.Rows[i]], o.y[i]-t.commonest
			t.noise, t.jump = t.noise+residual*residual, t.jump+distance*distance
			known, others = known+1, others+indicator(distance != 0)
		}
	}
	t.noise, t.jump = math.Sqrt(t.noise/known), math.Sqrt(t.jump/others)
	if t.fixed = others > 0 && t.noise < 1e-6*t.jump; others == 0 {
		t.jump = float64(o.Max - o.Min)
	}
	return t
}

// shortages examines each set of t among members, which are rows of the region, or all if nil.
// cluster numbers them, or is nil.
func (r *run) shortages(t target, members []int, cluster []int32) []*shortage {
	o, n := r.outcomes[t.outcome], len(members)
	if members == nil {
		n = len(r.region)
	}
	var found []*shortage
	of := func(set *set) *shortage {
		for _, s := range found {
			if s.set == set {
				return s
			}
		}
		s := &shortage{set: set}
		if found = append(found, s); cluster != nil {
			s.byCluster = make([]float64, n)
		}
		return s
	}
	action := t.actions()
	for at := range n {
		k := at
		if members != nil {
			k = members[at]
		}
		i := r.region[k]
		for _, c := range action(i) {
			s := of(c.set)
			s.needed++
			if s.share += math.Abs(c.share); !c.set.members[r.arms.Rows[i]] || math.IsNaN(o.y[i]) {
				continue
			}
			w := o.reweigh(k, math.Abs(c.share)/c.set.propensity(r.propensities(int(r.inSupport[k]))))
			s.given++
			s.events += int(indicator(o.y[i] != o.texture.commonest))
			if s.total, s.squares = s.total+w, s.squares+w*w; cluster != nil {
				s.squares += 2 * w * s.byCluster[cluster[at]]
				s.byCluster[cluster[at]] += w
			}
		}
	}
	for _, s := range found {
		s.measure(o, n)
		s.byCluster = nil
	}
	return found
}

func (s *shortage) measure(o *outcome, rows int) {
	mass := s.share / float64(rows)
	if s.given == 0 {
		s.forPatients = mass * float64(o.Max-o.Min) / 2
		return
	}
	if s.effective = s.total * s.total / s.squares; o.texture.fixed {
		return
	}
	if s.effective < smallEffective {
		s.forPatients = mass * o.texture.noise / math.Sqrt(s.effective)
	}
	if o.YesNo {
		s.events = min(s.events, s.given-s.events)
	}
	if s.events < fewEvents && s.events < s.given {
		s.forEvents = mass * o.texture.jump * math.Sqrt(float64(s.events+2)) / s.effective
	}
}

// weighEvidence warns of each shortage that could move an estimate by half a standard error, and
// withdraws any verdict that does not survive it.
func (r *run) weighEvidence() {
	for _, o := range r.outcomes {
		o.texture = r.textureOf(o)
	}
	cluster, told := r.clusters(r.region), map[string]bool{}
	targets := r.targets()
	found := make([][]*shortage, len(targets))
	parallel.Each(len(targets), func(at int) { found[at] = r.shortages(targets[at], nil, cluster) })
	for at, t := range targets {
		o := r.outcomes[t.outcome]
		shortages, doubt := found[at], 0.0
		for _, s := range shortages {
			doubt += s.doubt()
		}
		v, _ := r.result.Value(t.plan.name, o.Name, DR)
		se, subject := float64(v.SE), "The value of "+t.plan.name
		if t.baseline != nil {
			c, _ := r.result.Contrast(t.plan.name, t.baseline.name, o.Name, DR, Difference)
			se, subject = float64(c.SE), "The difference of "+t.plan.name+" from "+t.baseline.name
			if withdrawn := r.temper(c, doubt); !withdrawn && t.baseline != r.usualCare() {
				continue // a sweep has many close pairs, and these are called unclear anyway
			}
		}
		for _, s := range shortages {
			code, message := s.describe(subject, o, se)
			if key := code + t.plan.name; message != "" && !told[key] {
				told[key] = true
				r.warn(code, "%s", message)
			}
		}
	}
}

// temper reports whether it withdrew the verdict on dr's difference, and so on its other forms.
func (r *run) temper(dr Contrast, doubt float64) bool {
	margin := float64(dr.High - dr.Value)
	if len(r.policies) > 1 {
		margin = float64(dr.SimultaneousHigh - dr.Value)
	}
	if doubt == 0 || math.Abs(float64(dr.Value)) > math.Hypot(margin, r.sample.Quantile()*math.Sqrt(doubt)) {
		return false
	}
	for at := range r.result.Contrasts {
		if c := &r.result.Contrasts[at]; c.Policy == dr.Policy && c.Baseline == dr.Baseline && c.Outcome == dr.Outcome && c.Verdict != Unclear {
			c.Verdict, c.Thin = Unclear, true
		}
	}
	return dr.Verdict != Unclear
}

func (s *shortage) describe(subject string, o *outcome, se float64) (code, message string) {
	const cure = "Pool treatments with `any of`, widen the rule, or find more records."
	switch {
	case s.given == 0 && s.forPatients > se/2:
		return "effective_sample_size", fmt.Sprintf("%s rests on a guess: of the %s who need %q, none was given it and has %q recorded. %s",
			subject, words.Of(s.needed, "patient"), s.set.name, o.Name, cure)
	case s.forPatients > se/2 && !s.set.all:
		return "effective_sample_size", fmt.Sprintf("%s rests on only %s given %q (an effective sample size of %.0f), so its interval may be too narrow. %s",
			subject, words.Of(s.given, "patient"), s.set.name, s.effective, cure)
	case s.forEvents > se/2:
		return "few_events", fmt.Sprintf("%s rests on few events: among the %s given %q, %d had the rarer outcome in %q. "+
			"Its interval is too narrow; more records, or a commoner outcome, are needed.", subject, words.Of(s.given, "patient"), s.set.name, s.events, o.Name)
	}
	return "", ""
}

// Under these, a subgroup's estimate is not shown.
const (
	subgroupEffective = 10
	subgroupEvents    = 5
)

func tooThin(shortages []*shortage, se float64) bool {
	for _, s := range shortages {
		if s.effective < subgroupEffective && s.forPatients > se/2 || s.events < subgroupEvents && s.forEvents > se/2 {
			return true
		}
	}
	return false
}

// checkInfluence warns if one row makes up most of a value's variance.
func (r *run) checkInfluence() {
	for j, o := range r.outcomes {
		for _, p := range r.plans {
			v, _ := r.result.Value(p.name, o.Name, DR)
			total, largest, row := 0.0, 0.0, 0
			for k, term := range p.dr[j] {
				d := term - float64(v.Value)
				if total += d * d; d*d > largest {
					largest, row = d*d, r.region[k]
				}
			}
			if !o.YesNo && !o.texture.fixed && largest > total/2 {
				r.warn("influential_row", "One row (%q) makes up most of the variance of %q under %s. If its outcome is a slip or a "+
					"code for unknown, mend it or list it under `missing`; if not, the interval is unreliable.", r.table.Place(row), o.Name, p.name)
				break
			}
		}
	}
}
