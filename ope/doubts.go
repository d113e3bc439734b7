package ope

import (
	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/policy"
)

// Doubts returns the warnings about the data that an analysis would give, gravest first, and fits no
// model. It passes over any role that the study leaves open or gets wrong. Read t with [Study.ReadOptions].
func Doubts(t *cohort.Table, study Study, policies ...*policy.Policy) []Warning {
	b := &binder{Columns: region.Columns{Table: t}, study: &study, policies: policies, log: &notice.Log{}}
	// What cannot be bound stays empty, and is for an analysis to refuse.
	_, _, _, _ = b.bindTreatment(), b.readOutcomes(), b.bindID(), b.chooseCovariates()
	return warnings(screen.Doubts(b.data()))
}

// data describes, for the checks, as much as has been bound.
func (b *binder) data() screen.Data {
	d := screen.Data{
		Table: b.Table, Arms: b.Arms, ID: b.ID, Covariates: b.Covariates, Dropped: b.dropped,
		Ignored: b.ignored, Listed: b.study.Covariates != nil, Weighted: b.study.Weight != "",
		Policies: b.policies, Inputs: b.study.Inputs, Treatments: b.study.Treatments, Meant: b.study.Meant,
	}
	if b.Arms != nil {
		d.Treatment = b.treatment
	}
	for _, o := range b.outcomes {
		d.Outcomes = append(d.Outcomes, screened(o))
	}
	return d
}

func screened(o *outcome.Outcome) screen.Outcome {
	if f := o.FollowUp; f != nil {
		return screen.Outcome{Column: o.Column, Event: o.Event, Y: o.Y, Time: f.TimeColumn, Competing: f.Competing}
	}
	return screen.Outcome{Column: o.Column, Event: o.Event, Ranged: !o.RangeObserved && !o.YesNo, Y: o.Y}
}

// doubt runs the checks of the data, before any model: what they find may make the later stages fail.
func (log *journal) doubt(b *binder, analysed []int) {
	log.begin("checking the data")
	d := b.data()
	d.Analysed = analysed
	log.doubts = append(log.doubts, screen.Doubts(d)...)
}

// failed returns err, having looked for its cause in the data.
func (log *journal) failed(b *binder, err error) error {
	log.doubt(b, nil)
	return err
}

// readMeant adds to what the study already has, so that a warning's line can be pasted at the end.
func (s *Study) readMeant(n yamlkey.Node) error {
	merged := map[string][]string{}
	for column, codes := range s.Meant {
		merged[column] = codes[:len(codes):len(codes)]
	}
	s.Meant = merged
	return n.Each(func(column, value yamlkey.Node) error {
		codes, err := value.List()
		for _, code := range codes {
			if err := screen.CheckCode(code); err != nil {
				return value.Errorf("%v", err)
			}
		}
		merged[column.Value] = append(merged[column.Value], codes...)
		return err
	})
}
