package diagnose

import (
	"math"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/score"
)

func missingOutcomes(in *Inputs, log *notice.Log) {
	for _, o := range in.Outcomes {
		if o.Missing > 0 {
			log.Note("missing_outcome", "Outcome %q is missing for %s (%s of the region). The others are weighted by their chance of "+
				"being recorded, which assumes that it depends only on the covariates and the treatment.",
				notice.Column(o.Name), notice.Patients(o.Missing), in.share(func(k rows.Region) bool { return !o.Recorded(in.Rows.Row(k)) }))
		}
		if o.Seldom > 0 {
			log.Warn("outcome_seldom_recorded", "For %s in the region, outcome %q is almost never recorded (a chance under %s), so the "+
				"estimate guesses it. Make them ineligible, or find their outcomes.",
				notice.Patients(o.Seldom), notice.Column(o.Name), notice.Percent(outcome.SeldomRecorded))
		}
	}
}

// thinEvidence warns, once for each policy, of too few patients or events on a set, if that could
// move an estimate by half a standard error.
func thinEvidence(in *Inputs, log *notice.Log) {
	told := map[string]bool{}
	for at, t := range in.Targets {
		subject := notice.Format("The value of %s", notice.Policy(t.Plan.Name))
		if t.Baseline != nil {
			if !in.Withdrawn[at] && t.Baseline != in.UsualCare() {
				continue // a sweep has many close pairs, and these are called unclear anyway
			}
			subject = notice.Format("The difference of %s from %s", notice.Policy(t.Plan.Name), notice.Policy(t.Baseline.Name))
		}
		for _, e := range in.Evidence[at] {
			if n, thin := describeEvidence(e, subject, t.Outcome, in.SE(t)); thin && !told[n.Code+t.Plan.Name] {
				told[n.Code+t.Plan.Name] = true
				*log = append(*log, n)
			}
		}
	}
}

func describeEvidence(e *score.Evidence, subject notice.Text, o *score.Outcome, se float64) (n notice.Notice, thin bool) {
	const cure = "Pool treatments with `any of`, widen the rule, or find more records."
	set, column := notice.Treatment(e.Set.Name), notice.Column(o.Name)
	switch {
	case e.Given == 0 && e.FewPatientsError > se/2:
		return notice.Warn("effective_sample_size", "%s rests on a guess: of the %s who need %q, none was given it and has %q recorded. "+cure,
			subject, notice.Patients(e.Needed), set, column), true
	case e.FewPatientsError > se/2 && !e.Set.All:
		return notice.Warn("effective_sample_size", "%s rests on %s given %q (an effective sample size of %s), so its interval may be too narrow. "+cure,
			subject, notice.Count{N: e.Given, Noun: "patient", Only: true}, set, notice.Count{N: int(math.RoundToEven(e.Effective))}), true
	case e.FewEventsError > se/2:
		return notice.Warn("few_events", "%s rests on few events: among the %s given %q, %s had the rarer outcome in %q. "+
			"Its interval is too narrow; more records, or a commoner outcome, are needed.",
			subject, notice.Patients(e.Given), set, notice.Count{N: e.Events}, column), true
	}
	return n, false
}

// influentialRow warns if one row makes up over half of a value's variance.
func influentialRow(in *Inputs, log *notice.Log) {
	for _, o := range in.Outcomes {
		if o.YesNo || o.Spread.Deterministic {
			continue
		}
		for _, p := range in.Plans {
			t := in.Target(p, nil, o)
			total, largest, largestRow := 0.0, 0.0, 0
			for k, row := range in.Rows.All() {
				d := in.Sampling.Of(row) * (t.Term(k) - in.DR.Values[t.Pair.A])
				total += d * d
				if d*d > largest {
					largest, largestRow = d*d, row
				}
			}
			if largest > total/2 {
				place := notice.Private{Part: notice.Format(" (%q)", notice.Place(in.Table.Place(largestRow)))}
				cure := notice.Private{Part: notice.Format(", with %s", notice.Cell(literal.MissingLine(o.Name, literal.Format(o.Y(largestRow)))))}
				if o.FollowUp != nil { // its Y is no cell's value
					cure.Part = notice.Format("")
				}
				log.Warn("influential_row", "One row%s makes up most of the variance of %q under %s. If its outcome is a slip or a "+
					"code for unknown, mend it or make it missing%s; if not, the interval is unreliable.", place, notice.Column(o.Name), notice.Policy(p.Name), cure)
				break
			}
		}
	}
}
