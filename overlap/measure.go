package overlap

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

// trivial returns the fit of a task that needs no search, or nil.
func (k *task) trivial() *Fit {
	oneClass := !k.support && (k.keep.Count() == 0 || k.uncovered.Count() == 0)
	if k.Form != None && !oneClass {
		return nil
	}
	fit := &Fit{
		Rules: Rules{Form: k.Form}, Recall: 1, HeldOutAccuracy: 0.5,
		Lambda0: k.Lambda0.or(defaultLambda0), Lambda1: k.Lambda1.or(defaultLambda1),
	}
	if k.Form == AutoForm {
		fit.Form = DNF
	}
	if k.short() {
		fit.Lambda0, fit.Lambda1 = 0, 0
	}
	if oneClass {
		fit.HeldOutAccuracy = math.NaN()
	}
	nobody := k.Form != None && k.keep.Count() == 0
	switch {
	case k.support:
		fit.FalsePositiveRate, fit.Objective = 1, 1
	case k.Form == None:
		k.countFalsePositives(fit, k.uncovered)
	case nobody == (k.Form == CNF):
		fit.Clauses = []Clause{{Share: 1}}
	}
	if nobody {
		fit.warn("nothing_covered", "no row is covered, so the rules select nobody; check the labels, or lower epsilon")
	}
	return fit
}

// measure describes the clauses, and takes their measures on every row.
func (k *task) measure(clauses []rulesearch.Clause, lambda0, lambda1 float64) *Fit {
	region := k.region(clauses)
	fit := &Fit{Rules: Rules{Form: k.Form}, Recall: k.share(k.keep, region), Lambda0: lambda0, Lambda1: lambda1}
	clauses = slices.SortedFunc(slices.Values(clauses), slices.Compare)
	all := k.allRows()
	for _, c := range clauses {
		fit.Clauses = append(fit.Clauses, Clause{k.describe(c), k.share(all.Rows, all.Select(k.space, c))})
	}
	slices.SortStableFunc(fit.Clauses, func(a, b Clause) int { return cmp.Compare(b.Share, a.Share) })
	if k.support {
		volume, exact := k.volume(clauses)
		fit.FalsePositiveRate, fit.Objective, fit.Guarantee = volume, volume, k.guarantee(lambda1)
		if !exact {
			fit.warn("volume_estimated", "the support rules are too entangled for an exact volume, so it is estimated from "+
				"%s uniform draws; raise support.lambda0 for fewer clauses", notice.Number("%.0f", rulesearch.VolumeSample))
		}
	} else {
		k.countFalsePositives(fit, region.And(k.uncovered))
	}
	if conditions := fit.conditions(); conditions > 0 {
		fit.Objective += lambda0*float64(len(clauses)) + lambda1*float64(conditions)
	} else {
		k.warnOfNoRules(fit)
	}
	return fit
}

// warnOfNoRules explains rules that keep everyone. For support at the default penalties or lower, that
// only means that the data fill their bounding box, so there is no warning.
func (k *task) warnOfNoRules(fit *Fit) {
	stage, share := notice.Plain(k.stage), notice.Plain(k.keepKey)
	switch {
	case k.support && fit.Lambda0 <= defaultLambda0 && fit.Lambda1 <= defaultLambda1:
	case k.short() && k.share(k.allRows().Rows, k.uncovered) <= LeakLimit: // few enough to keep
	case k.short() || k.Form == Box || len(k.conditions) == 0:
		fit.warn("no_rules", "no %[1]s rule was learned, so everyone is kept: no condition on the covariates helps; "+
			"add covariates, or lower %[1]s.%[2]s", stage, share)
	default:
		fit.warn("no_rules", "no %[1]s rule was worth its penalty (lambda0 = %[3]s, lambda1 = %[4]s), so everyone is kept; "+
			"lower %[1]s.lambda0 and %[1]s.lambda1, or lower %[1]s.%[2]s",
			stage, share, notice.Number("%g", fit.Lambda0), notice.Number("%g", fit.Lambda1))
	}
}

// countFalsePositives sets the fit's false positive rate and objective from the uncovered rows kept.
func (k *task) countFalsePositives(fit *Fit, kept bitset.Set) {
	weight, barred := 0.0, 0
	for row := range kept.Rows() {
		w := k.weight(row)
		if math.IsInf(w, 1) {
			w = 1
			barred++
		}
		weight += w * k.sampling.Of(row)
	}
	fit.FalsePositiveRate, fit.Objective = k.share(k.uncovered, kept), weight/cmp.Or(k.mass(k.uncovered), 1)
	if barred > 0 && k.Form != None {
		fit.warn("barred_rows_kept", "the rules keep %s rows that must be kept out: none were found that tell them from the "+
			"covered rows; lower coverage.beta, or add the covariate that sets them apart", notice.Count{N: barred})
	}
}

func (k *task) allRows() rulesearch.Stratum {
	return rulesearch.Stratum{Sets: k.sets, Rows: bitset.Full(k.table.Len())}
}

// region returns the rows that rules of these clauses keep.
func (k *task) region(clauses []rulesearch.Clause) bitset.Set {
	all := k.allRows()
	union := all.Select(k.space, clauses...)
	if k.Form == CNF {
		return all.Rows.AndNot(union)
	}
	return union
}

// volume returns the volume that rules of these clauses keep.
func (k *task) volume(clauses []rulesearch.Clause) (volume float64, exact bool) {
	volume, exact = k.space.Outside(clauses, volumeSample.source(k.Seed, 0))
	if k.Form != CNF {
		volume = 1 - volume
	}
	return min(1, max(0, volume)), exact
}

// guarantee returns the error terms of Theorem 1 of Oberst et al., or nil if its assumptions fail. For
// d columns and m rows, ε_m = √[(log(2d)/λ1 + ⌊1 + log₂(1/λ1)⌋·log(1/λ1) + log(4/δ)) / 2m].
func (k *task) guarantee(lambda1 float64) *Guarantee {
	const delta = 0.025 // so that the theorem holds with probability 0.95
	columns := k.table.Columns()
	binary := !slices.ContainsFunc(columns, func(c *cohort.Column) bool { return c.Kind() != cohort.Flag || c.MissingCount() > 0 })
	repeats := len(slices.Compact(slices.Sorted(slices.Values(k.Groups)))) < len(k.Groups)
	if !binary || repeats || k.sampling != nil || len(columns) == 0 || k.Form != DNF || k.Lambda0.auto || k.Lambda1.auto || lambda1 < 1e-300 || lambda1 >= 1 {
		return nil
	}
	d, m := float64(len(columns)), float64(k.table.Len())
	logRules := math.Log(2*d)/lambda1 - math.Floor(1-math.Log2(lambda1))*math.Log(lambda1)
	return &Guarantee{Delta: delta, MassError: math.Sqrt((logRules + math.Log(4/delta)) / (2 * m))}
}

// conditions returns the number of conditions in all clauses.
func (r Rules) conditions() (n int) {
	for _, c := range r.Clauses {
		n += len(c.Conditions)
	}
	return n
}

// warn records a warning both as a notice and as text, in which counts have no thousands separators.
func (f *Fit) warn(code, format string, parts ...notice.Part) {
	f.record(notice.Warn(code, format, parts...))
}

func (f *Fit) record(n notice.Notice) {
	message := n.Word(func(p notice.Part) string {
		if count, ok := p.(notice.Count); ok {
			return strconv.Itoa(count.N)
		}
		return p.String()
	})
	f.notices, f.Warnings = append(f.notices, n), append(f.Warnings, Warning{n.Code, message})
}
