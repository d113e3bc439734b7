package bind

import (
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope/internal/outcome"
)

// Data describes, for the checks, as much as has been bound.
func (b *Binder) Data() screen.Data {
	d := screen.Data{
		Table: b.Table, Arms: b.Arms, ID: b.ID, Covariates: b.Covariates, Dropped: b.dropped,
		Ignored: b.ignored, Listed: b.study.Covariates != nil, Weighted: b.study.Weight != "",
		Policies: b.policies, Inputs: b.study.Inputs, Treatments: b.study.Treatments, Meant: b.study.Meant,
	}
	if b.Arms != nil {
		d.Treatment = b.treatment
	}
	for _, o := range b.Outcomes {
		d.Outcomes = append(d.Outcomes, screened(o))
	}
	for _, m := range b.Margins { // the table's own columns, which are blank
		d.Outcomes, d.Blind = append(d.Outcomes, screen.Outcome{Column: b.Table.Column(m.Column), Y: b.Table.Column(m.Column).Float}), true
	}
	return d
}

func screened(o *outcome.Outcome) screen.Outcome {
	if f := o.FollowUp; f != nil {
		return screen.Outcome{Column: o.Column, Event: o.Event, Y: o.Y, Time: f.TimeColumn, Competing: f.Competing}
	}
	return screen.Outcome{Column: o.Column, Event: o.Event, Ranged: !o.RangeObserved && !o.YesNo, Y: o.Y}
}
