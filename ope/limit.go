package ope

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/advice"
	"github.com/opekit/opekit/ope/internal/bind"
	"github.com/opekit/opekit/ope/internal/outcome"
)

// A Limit is a ceiling, or a floor, on the mean of an outcome over all whom a guideline advises.
type Limit struct {
	// Outcome is the name or the column of one of the study's outcomes, or else another column, which becomes one.
	Outcome string  `json:"outcome"`
	Bound   float64 `json:"bound"`
	Floor   bool    `json:"floor"`
}

var limitPattern = regexp.MustCompile(`^(.*\S)\s*(<=|>=|[<>≤≥])\s*([^<>=%\s]+)\s*(%?)$`)

// ParseLimit reads a limit such as "second_line<=30%" or "cured >= 0.8".
func ParseLimit(text string) (Limit, error) {
	if m := limitPattern.FindStringSubmatch(strings.TrimSpace(text)); m != nil {
		if bound, ok := literal.Number(m[3]); ok {
			if m[4] != "" {
				bound /= 100
			}
			return Limit{m[1], bound, strings.ContainsAny(m[2], ">≥")}, nil
		}
	}
	return Limit{}, fmt.Errorf("%q is not a limit: write an outcome, <= or >=, and a number, as in \"second_line<=30%%\"", text)
}

// addLimited puts each limit's outcome among the study's own, and returns the limits with those outcomes' names.
func (s *Study) addLimited(limits []Limit) ([]Limit, error) {
	s.Outcomes, limits = slices.Clone(s.Outcomes), slices.Clone(limits)
	if len(s.Outcomes) == 0 {
		s.Outcomes = []Outcome{{Column: defaultOutcome}}
	}
	for at, l := range limits {
		found := Study{Outcomes: s.Outcomes}
		found.PickOutcomes(l.Outcome)
		o := found.Outcomes[0]
		if len(found.Outcomes) > 1 {
			return nil, fmt.Errorf("the limit on %q could be on any of the outcomes %s: name one of them", l.Outcome, words.Quoted(names.Of(found.Outcomes, Outcome.name), 8))
		}
		if !slices.ContainsFunc(s.Outcomes, func(own Outcome) bool { return own.name() == o.name() }) {
			s.Outcomes = append(s.Outcomes, o)
		}
		limits[at].Outcome = o.name()
	}
	return limits, nil
}

// bindLimits finds each limit's outcome.
func bindLimits(b *bind.Binder, limits []Limit) (bound []advice.Limit, err error) {
	for _, l := range limits {
		at := slices.IndexFunc(b.Outcomes, func(o *outcome.Outcome) bool { return names.Fold(o.Name) == names.Fold(l.Outcome) })
		o := b.Outcomes[at]
		switch {
		case at == 0:
			err = errors.Join(err, fmt.Errorf("%q is the outcome to improve, so it cannot have a limit: limit another, or name another outcome first", o.Name))
		case math.IsNaN(l.Bound) || math.IsInf(l.Bound, 0):
			err = errors.Join(err, fmt.Errorf("the limit on %q must be a number", o.Name))
		case o.YesNo && (l.Bound < 0 || l.Bound > 1):
			err = errors.Join(err, fmt.Errorf("%q is a yes/no outcome, so its limit is a share: write it from 0%% to 100%%, and not as %s", o.Name, literal.Format(l.Bound)))
		}
		bound = append(bound, advice.Limit{Outcome: o, Bound: l.Bound, Floor: l.Floor})
	}
	return bound, err
}

// checkLimits warns of a limit that the held-out rows show to be broken, whatever happens outside the region.
func checkLimits(res *Result, log *notice.Log) {
	for _, l := range res.Suggestion.Limits {
		for _, b := range res.Bounds {
			broken := !l.Floor && float64(b.IntervalLow) > l.Bound || l.Floor && float64(b.IntervalHigh) < l.Bound
			if broken && b.Baseline == nil && b.Policy == res.Suggestion.Policy && b.Outcome == l.Outcome {
				o := res.Outcomes[slices.IndexFunc(res.Outcomes, func(o OutcomeSummary) bool { return o.Name == l.Outcome })]
				log.Warn("limit_broken", "The suggested rules met the limit %s among the patients that they were learned from, but break it among those held out. "+
					"Set a stricter limit, or allow fewer rules.", advice.SayLimit(l.Outcome, l.Bound, l.Floor, o.YesNo))
			}
		}
	}
}
