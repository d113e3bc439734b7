package screen

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/parallel"
)

const (
	// minExplained is the share of a target's variance that no true baseline covariate is expected to explain.
	minExplained = 0.85
	// partlyExplained is the least that [mostExplained] returns.
	partlyExplained = 0.55
	// oneWayExplained is the least that a covariate with a [sureLevel] must explain to matter.
	oneWayExplained = 0.2
	// minPatients is the fewest needed on each side of a yes/no target, and as degrees of freedom.
	minPatients = 10
	quantiles   = 32 // at which a numeric covariate is cut
)

// A Giveaway is a covariate that all but determines a target.
type Giveaway struct {
	Covariate string
	Target    int
	Explained float64 // share of the target's variance
}

// Spread returns an evenly spaced sample of at most 10,000 of rows.
func Spread(rows []int) []int {
	n := min(len(rows), sampleRows/2)
	spread := make([]int, n)
	for i := range spread {
		spread[i] = rows[i*len(rows)/n]
	}
	return spread
}

// Giveaways finds the covariates that alone explain a share least of a target's variance, or more.
// Each target has a value, or NaN, for each of rows. For n patients in k groups (the covariate's
// levels or quantile bins), the measure is the bias-corrected correlation ratio of Kelley (1935):
// ε² = 1 − (SS_within/(n−k)) / (SS_total/(n−1)), where SS is a sum of squared deviations.
func Giveaways(covariates []*cohort.Column, rows []int, targets [][]float64, least float64) []Giveaway {
	if len(targets) == 0 {
		return nil
	}
	totals := make([]moments, len(targets))
	for k, y := range targets {
		totals[k] = momentsOf(y)
	}
	found := make([][]Giveaway, len(covariates))
	parallel.Each(len(covariates), func(j int) {
		c := covariates[j]
		members, groups := bin(c, rows)
		for k, y := range targets {
			if e := totals[k].explained(y, members, groups); e >= least {
				found[j] = append(found[j], Giveaway{c.Name(), k, e})
			}
		}
	})
	return slices.Concat(found...)
}

// baselineName matches the names that mark a value as taken before treatment.
var baselineName = regexp.MustCompile(historyName.String() + `|baseline|\b(base|bl|[tvmw]?0|initial|entry|screening|admission|preop\w*|pretreat\w*)\b|\pL0$`)

// mostExplained returns the share of an outcome's variance that c could explain, were it known before
// treatment. y holds the outcome for each of rows. The outcome's own earlier value can explain nearly
// all; it is known by its name, or by being on the outcome's scale. Anything else seldom explains 55%
// of a yes/no outcome (an AUC of about 0.94), to which 1/√events is added for chance.
func mostExplained(c, outcome *cohort.Column, rows []int, y []float64) float64 {
	target := momentsOf(y)
	yesNo := !slices.ContainsFunc(y, func(v float64) bool { return v != 0 && v != 1 && !math.IsNaN(v) })
	x := make([]float64, len(rows))
	for at, row := range rows {
		x[at] = c.Float(row)
	}
	own := momentsOf(x)
	spread := math.Sqrt(target.squares / target.n)
	ratio := math.Sqrt(own.squares/own.n) / spread
	name, outcomeWords := nameWords(c), nameWords(outcome)
	stem := strings.TrimSuffix(name, "0") // cd40 beside cd420, or smoker beside smoker_1y
	earlier := baselineName.MatchString(name) || strings.HasPrefix(outcomeWords, stem) && !outcomeName.MatchString(name)
	switch {
	case earlier && !yesNo:
		return 0.98
	case earlier:
		return minExplained
	case yesNo:
		return min(minExplained, partlyExplained+1/math.Sqrt(target.n*min(target.mean, 1-target.mean)))
	case c.Kind() == cohort.Number && ratio > 0.5 && ratio < 2 && math.Abs(own.mean-target.mean) < 2*spread:
		return minExplained
	}
	return min(minExplained, 0.65+1/math.Sqrt(target.n))
}

// sureLevel returns a level of c at which 97% or more of at least 30 patients have the rarer value of a
// yes/no outcome, as an autopsy or a discharge to the morgue has. A baseline risk factor is never so sure.
func sureLevel(c *cohort.Column, rows []int, y []float64) (level string, found bool) {
	const enough, nearlyAll = 30, 0.97
	if c.Kind() != cohort.Flag && c.Kind() != cohort.Category || baselineName.MatchString(nameWords(c)) ||
		slices.ContainsFunc(y, func(v float64) bool { return v != 0 && v != 1 && !math.IsNaN(v) }) {
		return "", false
	}
	rarer := float64(oneIf(momentsOf(y).mean < 0.5))
	all, with := map[string]float64{}, map[string]float64{}
	for at, row := range rows {
		if !math.IsNaN(y[at]) && !c.Missing(row) {
			all[c.Text(row)]++
			with[c.Text(row)] += float64(oneIf(y[at] == rarer))
		}
	}
	for _, level := range slices.Sorted(maps.Keys(all)) {
		if all[level] >= enough && with[level] >= nearlyAll*all[level] {
			return level, true
		}
	}
	return "", false
}

// A member puts the row at an index of the sample in a group. Rows with no member are in group 0.
type member struct{ at, group int32 }

// bin groups the rows by c, and returns the number of groups. Group 0 is a flag's "no", which most
// rows have, and any other column's missing values. A value that is itself a cut has a group to
// itself, since a capped value (30 days of 30) tells more than its neighbours.
func bin(c *cohort.Column, rows []int) (members []member, groups int) {
	add := func(at, group int) { members = append(members, member{int32(at), int32(group)}) }
	switch c.Kind() {
	case cohort.Flag:
		ones, missing := c.Bits()
		for k, i := range rows {
			if bitset.Set(ones).Has(i) {
				add(k, 1)
			} else if missing != nil && bitset.Set(missing).Has(i) {
				add(k, 2)
			}
		}
		return members, 3
	case cohort.Category:
		for k, i := range rows {
			if code := c.Code(i); code >= 0 {
				add(k, code+1)
			}
		}
		return members, len(c.Levels()) + 1
	}
	x := c.Floats()
	var sorted, edges []float64
	for _, i := range rows {
		if !math.IsNaN(x[i]) {
			sorted = append(sorted, x[i])
		}
	}
	slices.Sort(sorted)
	for q := range min(quantiles, len(sorted)) {
		edges = append(edges, sorted[q*len(sorted)/min(quantiles, len(sorted))])
	}
	edges = slices.Compact(edges)
	for k, i := range rows {
		at, equal := slices.BinarySearch(edges, x[i])
		switch {
		case math.IsNaN(x[i]):
		case equal:
			add(k, 2*at+2)
		default:
			add(k, 2*at+1)
		}
	}
	return members, 2*len(edges) + 2
}

type moments struct{ n, mean, squares float64 }

// momentsOf returns y's count, mean and SS_total (Welford 1962), the last 0 if y varies too little.
func momentsOf(y []float64) moments {
	var s moments
	zeros := 0.0
	for _, v := range y {
		if !math.IsNaN(v) {
			s.n++
			d := v - s.mean
			s.mean += d / s.n
			s.squares += d * (v - s.mean)
		}
		if v == 0 {
			zeros++
		}
	}
	if s.n-zeros < minPatients || s.mean <= 1 && s.mean*s.n > s.n-minPatients && zeros > 0 {
		s.squares = 0
	}
	return s
}

func (s moments) explained(y []float64, members []member, groups int) float64 {
	if s.squares == 0 {
		return 0
	}
	type cell struct{ n, total float64 }
	cells := make([]cell, groups)
	for _, m := range members {
		if v := y[m.at]; !math.IsNaN(v) {
			cells[m.group].n++
			cells[m.group].total += v - s.mean
		}
	}
	cells[0].n = s.n // group 0 is the rest, and all deviations from the mean sum to 0
	for _, c := range cells[1:] {
		cells[0].n, cells[0].total = cells[0].n-c.n, cells[0].total-c.total
	}
	within, used := s.squares, 0.0
	for _, c := range cells {
		if c.n > 0 {
			within -= c.total * c.total / c.n
			used++
		}
	}
	if s.n-used < minPatients {
		return 0
	}
	return 1 - within/(s.n-used)/(s.squares/(s.n-1))
}
