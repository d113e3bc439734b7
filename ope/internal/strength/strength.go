// Package strength measures the covariates on the scale of the marginal sensitivity model's Γ, so that a
// reader can judge how strong a hidden factor of some Γ would be. Were covariate j hidden, the model would
// need, for a patient who is recommended the set S,
//
//	Γ ≥ exp |logit η_S(x) − logit η_S(x without j)|
//
// and j's strength is the least Γ that serves 95% of such patients. One regression for each set gives
// this for every covariate. No outcome is read. docs/confounding.md has the reasons and the limits.
package strength

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
)

const (
	served      = 0.95 // the share of patients for whom a strength is a bound
	falseAlarms = 0.05 // the chance that any covariate passes for a predictor, in a randomised trial

	mostFitted     = 10_000 // rows in a regression
	mostSummarised = 2_000  // rows in a percentile
	mostFeatures   = 256
	rowsPerFeature = 5
	leastEta       = 0.005 // keeps the log odds finite
)

// A Benchmark is one covariate's strength, for the sets that one policy recommends.
type Benchmark struct {
	Policy, Covariate string
	Gamma             float64
}

// Measure returns each policy's benchmarks, the strongest first. A policy that only ever gives usual
// care has none. If the covariates are too many for the rows, those least tied to treatment have none.
func Measure(r *region.Region) []Benchmark {
	s := draw(r)
	if len(s.sets) == 0 {
		return nil
	}
	covariates, features := s.choose()
	x := newDesign(features, len(s.inTable))
	x.weights, x.cluster = r.Sampling.Select(s.inTable).AsEvidence(), r.Clusters(s.inTable)
	shifts := make([][][]float64, len(s.sets)) // by set, covariate and summarised row; nil if no more than chance
	parallel.Each(len(s.sets), func(set int) {
		fit := x.regress(s.propensities(s.sets[set]))
		if fit == nil {
			return
		}
		shifts[set] = make([][]float64, len(covariates))
		for j := range covariates {
			if lost := fit.without(j, falseAlarms/float64(len(r.Covariates)*len(s.sets))); lost != nil {
				shifts[set][j] = fit.shifts(lost, s.summarised)
			}
		}
	})
	if slices.ContainsFunc(shifts, func(ofSet [][]float64) bool { return ofSet == nil }) {
		return nil
	}
	var all []Benchmark
	for _, p := range r.Candidates() {
		all = append(all, s.summarise(p, covariates, shifts)...)
	}
	return all
}

// A sample is the rows of the region that strengths are measured on.
type sample struct {
	*region.Region
	inRegion   []rows.Region
	inTable    []int
	summarised []int       // places in the sample
	sets       []*plan.Set // those recommended for some summarised row
}

func draw(r *region.Region) *sample {
	s, random := &sample{Region: r}, rand.New(rand.NewPCG(r.Settings.Seed, 0))
	for _, k := range pick(r.Rows.Len(), mostFitted, random) {
		s.inRegion, s.inTable = append(s.inRegion, rows.Region(k)), append(s.inTable, r.Rows.Row(rows.Region(k)))
	}
	s.summarised = pick(len(s.inTable), mostSummarised, random)
	for _, p := range r.Candidates() {
		for _, at := range s.summarised {
			for _, c := range p.Action(s.inTable[at]) {
				if !c.All && !slices.Contains(s.sets, c.Set) {
					s.sets = append(s.sets, c.Set)
				}
			}
		}
	}
	return s
}

// pick draws at most so many of the numbers under n, in order.
func pick(n, most int, random *rand.Rand) []int {
	var picked []int
	for at := range n {
		if random.IntN(n-at) < most-len(picked) {
			picked = append(picked, at)
		}
	}
	return picked
}

func (s *sample) propensities(set *plan.Set) (eta, residual []float64) {
	eta, residual = make([]float64, len(s.inTable)), make([]float64, len(s.inTable))
	for at, k := range s.inRegion {
		eta[at] = min(max(set.Propensity(s.Eta(k)), leastEta), 1-leastEta)
		residual[at] = -eta[at]
		if set.Members[s.Given(s.inTable[at])] {
			residual[at]++
		}
	}
	return eta, residual
}

// choose returns the covariates that vary, with their features. If there are too many, it keeps those
// with a feature that goes most closely with some set's propensity.
func (s *sample) choose() (chosen []*cohort.Column, features [][]feature) {
	type candidate struct {
		*cohort.Column
		features []feature
		tie      float64
	}
	var centred [][]float64
	for _, set := range s.sets {
		eta, _ := s.propensities(set)
		mean := 0.0
		for _, e := range eta {
			mean += e / float64(len(eta))
		}
		for at := range eta {
			eta[at] -= mean
		}
		centred = append(centred, eta)
	}
	room := min(mostFeatures, len(s.inTable)/rowsPerFeature)
	var kept []candidate
	for batch := range slices.Chunk(s.Covariates, mostFeatures) { // so that a wide table is never held whole
		more := make([]candidate, len(batch))
		parallel.Each(len(batch), func(j int) {
			coded := featuresOf(batch[j], s.inTable)
			more[j] = candidate{batch[j], coded, closestTie(coded, centred)}
		})
		kept = append(kept, more...)
		slices.SortFunc(kept, func(a, b candidate) int {
			return cmp.Or(cmp.Compare(b.tie, a.tie), cmp.Compare(names.Fold(a.Name()), names.Fold(b.Name())))
		})
		kept = kept[:min(len(kept), mostFeatures)]
	}
	for _, c := range kept {
		if n := len(c.features); n > 0 && n <= room {
			chosen, features, room = append(chosen, c.Column), append(features, c.features), room-n
		}
	}
	return chosen, features
}

// closestTie returns the largest sum of squares that one feature explains in one of the centred series.
func closestTie(features []feature, centred [][]float64) (closest float64) {
	for _, f := range features {
		for _, y := range centred {
			var sum, squares, product float64
			for k, at := range f.at {
				v := float64(f.value[k])
				sum, squares, product = sum+v, squares+v*v, product+v*y[at]
			}
			closest = max(closest, product*product/max(1e-9, squares-sum*sum/float64(len(y))))
		}
	}
	return closest
}

// summarise takes the percentile of each covariate's shifts, over the sets that p recommends for each row.
func (s *sample) summarise(p *plan.Plan, covariates []*cohort.Column, shifts [][][]float64) []Benchmark {
	type exposure struct {
		row, set int
		weight   float64
	}
	var exposures []exposure
	total := 0.0
	for k, at := range s.summarised {
		for _, c := range p.Action(s.inTable[at]) {
			if w := c.Share * s.Sampling.Of(s.inTable[at]); !c.All {
				exposures, total = append(exposures, exposure{k, slices.Index(s.sets, c.Set), w}), total+w
			}
		}
	}
	if exposures == nil {
		return nil
	}
	var all []Benchmark
	var moved []weighed
	for j, c := range covariates {
		moved = moved[:0]
		for _, e := range exposures {
			if shift := shifts[e.set][j]; shift != nil {
				moved = append(moved, weighed{shift[e.row], e.weight})
			}
		}
		all = append(all, Benchmark{p.Name, c.Name(), math.Exp(exceededBy(moved, (1-served)*total))})
	}
	slices.SortFunc(all, func(a, b Benchmark) int {
		return cmp.Or(cmp.Compare(b.Gamma, a.Gamma), cmp.Compare(a.Covariate, b.Covariate))
	})
	return all
}

type weighed struct{ value, weight float64 }

func largestFirst(values []weighed) {
	slices.SortFunc(values, func(a, b weighed) int { return cmp.Compare(b.value, a.value) })
}

// exceededBy returns the least of the values above which there is no more than some weight, or 0 if they
// weigh no more in all. It reorders them.
func exceededBy(values []weighed, weight float64) float64 {
	largestFirst(values)
	for _, v := range values {
		weight -= v.weight
		if weight < 0 {
			return v.value
		}
	}
	return 0
}

// sliceMeans sorts values, cuts them into n slices of equal weight, and returns the mean of each.
func sliceMeans(values []weighed, n int) []float64 {
	largestFirst(values)
	width := 0.0
	for _, v := range values {
		width += v.weight / float64(n)
	}
	means, from := make([]float64, n), 0.0
	for _, v := range values {
		to := from + v.weight/width
		for k := int(from); k < n && float64(k) < to; k++ {
			means[k] += v.value * (min(to, float64(k+1)) - max(from, float64(k)))
		}
		from = to
	}
	return means
}
