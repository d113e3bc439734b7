package region

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
)

// Propensities holds η_t(x), the chance of each treatment, for the rows of the support.
type Propensities struct {
	rows.ByArm              // the mean of Splits
	Splits     []rows.ByArm // one for each split into folds; nil if η was supplied
	Model      string       // that of the first split
	LogLoss    float64      // held out
	Gaps       []Gap        // those that the model smoothed over

	sampledOdds []float64 // by arm; nil without sampling weights
}

// AmongSampled returns the chance that a row like s was given a set. η is that chance in the population,
// which with sampling weights may differ. Tests on counts of rows need this one.
func (p *Propensities) AmongSampled(s rows.Support, set *plan.Set) float64 {
	if p.sampledOdds == nil {
		return set.Propensity(p.Of(s))
	}
	var inside, total float64
	for arm, e := range p.Of(s) {
		total += p.sampledOdds[arm] * e
		if set.Members[arm] {
			inside += p.sampledOdds[arm] * e
		}
	}
	return inside / max(total, math.SmallestNonzeroFloat64)
}

// fitPropensities cross-fits η, or reads it from the columns that the study names.
func fitPropensities(ctx context.Context, s *Support, x *Features, log *notice.Log) (*Propensities, error) {
	if len(s.Settings.PropensityColumns) > 0 {
		return s.readPropensities(log)
	}
	tasks, err := x.Splits()
	if err != nil {
		return nil, err
	}
	p := &Propensities{}
	for _, task := range tasks {
		fit, err := model.Propensity(ctx, task, s.Settings.PropensityModel)
		if err != nil {
			return nil, err
		}
		p.Splits, p.Model = append(p.Splits, rows.ByArm{Values: fit.Values, Arms: task.Arms}), cmp.Or(p.Model, fit.Model)
	}
	p.ByArm = rows.ByArm{Values: rows.Mean(p.Splits, func(eta rows.ByArm) []float64 { return eta.Values }), Arms: len(s.Arms.Names)}
	p.sampledOdds = s.sampledOdds(p)
	err = s.respectGaps(ctx, x, p)
	p.LogLoss = s.logLoss(p.ByArm)
	return p, err
}

// logLoss returns the mean of −log η_T over the support.
func (s *Support) logLoss(eta rows.ByArm) float64 {
	total := 0.0
	for at, row := range s.Supported.All() {
		total -= s.Sampling.Of(row) * math.Log(eta.Of(at)[s.Given(row)])
	}
	return total / s.Sampling.Total(s.Supported.InTable())
}

// sumTolerance allows for propensities that were saved to two decimals.
const sumTolerance = 0.025

// readPropensities takes η from columns as it stands. Treatments with no column share what is
// left in proportion to their weighted counts, which is exact wherever their total is all that matters.
func (s *Support) readPropensities(log *notice.Log) (*Propensities, error) {
	columns, err := s.propensityColumns()
	if err != nil {
		return nil, err
	}
	rest, restTotal := make([]float64, len(columns)), 0.0
	for _, row := range s.Analysed.All() {
		if arm := s.Given(row); columns[arm] == nil {
			rest[arm] += s.Sampling.Of(row)
			restTotal += s.Sampling.Of(row)
		}
	}
	if err := s.checkSupplied(rest); err != nil {
		return nil, err
	}
	p := &Propensities{ByArm: rows.ByArm{Values: make([]float64, s.Supported.Len()*len(columns)), Arms: len(columns)}, Model: "columns"}
	badSums := 0
	var firstBad notice.Text
	for at, row := range s.Supported.All() {
		eta, total := p.Of(at), 0.0
		for arm, c := range columns {
			if c == nil {
				continue
			}
			eta[arm] = c.Float(row)
			if !(eta[arm] >= 0 && eta[arm] <= 1) {
				return nil, fmt.Errorf("%s: propensity column %q holds %q; every analysed row needs a number from 0 to 1", s.Table.Place(row), c.Name(), c.Text(row))
			}
			total += eta[arm]
		}
		for arm, n := range rest {
			if n > 0 {
				eta[arm] = math.Round(max(0, 1-total)*1e12) / 1e12 * (n / restTotal)
			}
		}
		if total > 1+sumTolerance || restTotal == 0 && total < 1-sumTolerance {
			if badSums == 0 {
				place := notice.Private{Part: notice.Format("%s:", notice.Place(s.Table.Place(row))), Instead: "In one line of the cohort,"}
				firstBad = notice.Format("%s the propensities sum to %s, not 1", place, notice.Number("%.3g", total))
			}
			badSums++
		}
	}
	p.LogLoss, p.sampledOdds = s.logLoss(p.ByArm), s.sampledOdds(p)
	if 2*badSums > s.Supported.Len() {
		return nil, fmt.Errorf("%s, and so it is in most rows; check `propensity.columns`, which gives each treatment its own column", firstBad)
	} else if badSums > 0 {
		log.Warn("propensity_sum", "%s (%s in all). They are used as they stand; check them.", firstBad, notice.Count{N: badSums, Noun: "row"})
	}
	return p, nil
}

// propensityColumns returns each arm's column, or nil.
func (s *Support) propensityColumns() ([]*cohort.Column, error) {
	columns := make([]*cohort.Column, len(s.Arms.Names))
	var errs []error
	for _, treatment := range slices.Sorted(maps.Keys(s.Settings.PropensityColumns)) {
		c, err := s.Find(s.Settings.PropensityColumns[treatment], "the propensity of "+treatment)
		switch arm := s.Arms.Find(treatment); {
		case err != nil:
			errs = append(errs, err)
		case c.Err() != nil:
			errs = append(errs, c.Err())
		case arm < 0:
			errs = append(errs, fmt.Errorf("`propensity.columns` names treatment %q, which nobody was given: %s", treatment, s.Arms.Nearest(treatment)))
		default:
			columns[arm] = c
		}
	}
	return columns, errors.Join(errs...)
}

// checkSupplied refuses a set that holds only some of the treatments with no column, since its
// propensity is then unknown. rest weighs those treatments' patients.
func (s *Support) checkSupplied(rest []float64) error {
	for _, p := range s.Plans {
		for _, set := range p.Sets() {
			var in, out []string
			for arm, n := range rest {
				if n > 0 && set.Members[arm] {
					in = append(in, s.Arms.Names[arm])
				} else if n > 0 {
					out = append(out, s.Arms.Names[arm])
				}
			}
			if len(in) > 0 && len(out) > 0 {
				return fmt.Errorf("`propensity.columns` gives no column for %s, which is needed: add it", words.Quoted(in, 6))
			}
		}
	}
	return nil
}
