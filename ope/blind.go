package ope

import (
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/diagnose"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/policy"
)

// BlindReadOptions is [Study.ReadOptions] for a run with [Options.Blind]. It parts the outcomes from the
// rows before the study's preparation drops any, so that which are dropped has no bearing on the result.
func (s *Study) BlindReadOptions(policies ...*policy.Policy) cohort.Options {
	opt := s.ReadOptions(policies...)
	opt.Unlink = s.outcomeColumns()
	return opt
}

// assembleBlind returns a blind result. Its table's outcomes are blank, and only their margins are left.
func assembleBlind(w *score.Weighted, margins []*outcome.Margin, by []string, log *notice.Log) (*Result, error) {
	forecasts, err := w.Forecast(margins)
	if err != nil {
		return nil, err
	}
	for _, column := range by {
		if _, _, err := subgroupsOf(w.Region, w.Table.Column(column), log); err != nil {
			return nil, err
		}
	}
	res, balance := describePolicies(w, log)
	res.Blind = true
	for _, m := range margins {
		summary := OutcomeSummary{
			Name: m.Name, YesNo: m.YesNo, Event: m.Event, Better: m.Better, Missing: m.Blank, Min: unknown(), Max: unknown(),
			Column: m.Column, Control: m.Control, Time: m.Time, Horizon: Float(m.Horizon), Competing: m.Competing,
		}
		if m.Time != "" {
			summary.Measure = TimeFree
			if m.YesNo {
				summary.Measure = Risk
			}
		}
		res.Outcomes = append(res.Outcomes, summary)
	}
	for _, f := range forecasts {
		res.Detectable = append(res.Detectable, Detectable{f.Plan.Name, f.Baseline.Name, f.Margin.Name, rough(f.Factor * f.SE), rough(f.Factor * f.Unrelated)})
	}
	diagnose.Blind(w, balance, forecasts, log)
	log.Note("blind", "This run is blind. The checks that set a patient's outcome beside the rest of the row wait for the full run: "+
		"for copied or split rows, and for covariates that give the outcome away.")
	return res, nil
}

// rough keeps two significant digits of a detectable difference. It is no surer than that, and more
// would give away the overall rate of events to the last patient.
func rough(difference float64) Float {
	if !(difference > 0) {
		return unknown()
	}
	v, _ := strconv.ParseFloat(strconv.FormatFloat(difference, 'e', 1, 64), 64)
	return Float(v)
}
