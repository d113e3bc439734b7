package overlap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

const (
	defaultAlpha   = 0.98
	defaultBeta    = 0.9
	defaultLambda0 = 0.01
	defaultLambda1 = 0.001
)

// Support learns rules of least volume that hold at least opt.Keep of the rows of t. Volume is
// measured within the observed ranges and levels, which the rules do not repeat.
func Support(ctx context.Context, t *cohort.Table, opt Options) (*Fit, error) {
	if opt.Form == Box {
		return nil, errors.New("support: the form box is for coverage only; use dnf, cnf, auto or none")
	}
	opt.Keep, opt.Weights = cmp.Or(opt.Keep, defaultAlpha), nil
	return run(ctx, &task{Options: opt, stage: "support", keepKey: "alpha", table: t, support: true, keep: bitset.Full(t.Len())})
}

// Coverage learns rules that keep at least opt.Keep of the rows of t that are covered, and as few
// as they can of the others.
func Coverage(ctx context.Context, t *cohort.Table, covered []bool, opt Options) (*Fit, error) {
	if len(covered) != t.Len() {
		return nil, fmt.Errorf("coverage: %d labels for %d rows", len(covered), t.Len())
	}
	opt.Keep = cmp.Or(opt.Keep, defaultBeta)
	keep := bitset.Where(t.Len(), func(i int) bool { return covered[i] })
	return run(ctx, &task{Options: opt, stage: "coverage", keepKey: "beta", table: t, keep: keep})
}

// A task is one call of Support or Coverage.
type task struct {
	Options
	*catalogue
	stage, keepKey  string // for messages: the study key of Keep is stage.keepKey
	table           *cohort.Table
	support         bool
	sampling        infer.Weights        // SampleWeights, scaled as evidence; nil if they are equal
	strict          bool                 // short rules spend all that Keep allows, and no uncovered row counts as less than 1
	keep, uncovered bitset.Set           // the covered rows and the others; for support, all and none
	strata          []rulesearch.Stratum // the uncovered rows, by weight
	folds           [folds]bitset.Set
}

func run(ctx context.Context, k *task) (fit *Fit, err error) {
	k.Form = cmp.Or(k.Form, DNF)
	if err := k.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", k.stage, err)
	}
	k.sampling = infer.Weights(k.SampleWeights).AsEvidence()
	k.uncovered = bitset.Full(k.table.Len()).AndNot(k.keep)
	if fit := k.trivial(); fit != nil {
		return fit, ctx.Err()
	}
	k.catalogue, err = newCatalogue(ctx, k.table, k.Extra, purpose{support: k.support, short: k.short()})
	if err != nil {
		return nil, err
	}
	k.stratify()
	k.assignFolds()
	if k.short() {
		return k.fitShort(ctx)
	}
	var best *Fit
	for _, k := range k.inEachForm() {
		fit, err := k.fitPriced(ctx)
		if err != nil {
			return nil, err
		}
		if best == nil || k.prefers(fit, best) {
			best = fit
		}
	}
	return best, nil
}

// short reports whether the rules are limited in size, and not priced.
func (k *task) short() bool { return k.MaxConditions > 0 }

// inEachForm returns the task once for each form that it may take.
func (k *task) inEachForm() []*task {
	if k.Form != AutoForm {
		return []*task{k}
	}
	dnf, cnf := *k, *k
	dnf.Form, cnf.Form = DNF, CNF
	return []*task{&dnf, &cnf}
}

// fitPriced minimises the paper's objective.
func (k *task) fitPriced(ctx context.Context) (*Fit, error) {
	if k.tuned() {
		return k.tune(ctx)
	}
	return k.fit(ctx, k.Lambda0.or(defaultLambda0), k.Lambda1.or(defaultLambda1), 1)
}

func (p Penalty) or(fallback float64) float64 {
	if p.fixed {
		return p.value
	}
	return fallback
}

// MaxBox is exponential in the columns, and each of its nodes is linear in the rows.
const (
	maxBoxColumns = 64
	maxBoxRows    = 200_000
)

func (k *task) check() error {
	n := k.table.Len()
	for i, p := range []Penalty{k.Lambda0, k.Lambda1} {
		if !(p.value >= 0) || math.IsInf(p.value, 0) {
			return fmt.Errorf("lambda%d is %g; it must be a finite number, 0 or more", i, p.value)
		}
	}
	if bad := slices.IndexFunc(k.SampleWeights, func(v float64) bool { return !(v > 0) || math.IsInf(v, 1) }); bad >= 0 && bad < n {
		return fmt.Errorf("%s: the sample weight is %g; it must be a finite number above 0", k.table.Place(bad), k.SampleWeights[bad])
	}
	switch bad := slices.IndexFunc(k.Weights, func(w float64) bool { return !(w >= 0) }); {
	case n == 0:
		return errors.New("there are no rows to learn rules from")
	case !(k.Keep > 0 && k.Keep <= 1):
		return fmt.Errorf("%s is %g; it must be above 0 and at most 1", k.keepKey, k.Keep)
	case k.Weights != nil && len(k.Weights) != n:
		return fmt.Errorf("%d weights for %d rows", len(k.Weights), n)
	case k.SampleWeights != nil && len(k.SampleWeights) != n:
		return fmt.Errorf("%d sample weights for %d rows", len(k.SampleWeights), n)
	case k.Groups != nil && len(k.Groups) != n:
		return fmt.Errorf("%d groups for %d rows", len(k.Groups), n)
	case bad >= 0:
		return fmt.Errorf("%s: the weight is %g; it must be 0 or more", k.table.Place(bad), k.Weights[bad])
	case k.MaxConditions < 0:
		return fmt.Errorf("max_conditions is %d; it must be 1 or more, or 0 for no limit", k.MaxConditions)
	case k.short() && (k.Lambda0 != Penalty{} || k.Lambda1 != Penalty{}):
		return errors.New("max_conditions and a penalty are two ways to set the length of the rules; give only one")
	case k.short() && k.Form == Box:
		return errors.New("the form box takes no max_conditions; leave it out, or use dnf")
	case k.Form == AutoForm:
		return nil
	case k.Form == Box && (len(k.table.Columns()) > maxBoxColumns || n > maxBoxRows):
		return fmt.Errorf("the form box takes at most %d covariates and %d rows, and here are %d and %d; use dnf, or fewer of them",
			maxBoxColumns, maxBoxRows, len(k.table.Columns()), n)
	}
	return k.Form.check()
}

// weight returns the false positives that an uncovered row counts as.
func (k *task) weight(row int) float64 {
	if k.Weights == nil {
		return 1
	}
	if k.strict {
		return max(1, k.Weights[row])
	}
	return k.Weights[row]
}

// The search counts rows of one weight together. More than maxClasses different weights are binned
// into that many classes, evenly on a log scale, and each class takes its mean weight.
const maxClasses = 6

// From maxWeight up, the search treats a weight as infinite, since sums would round the others away.
const maxWeight = 1e9

// The classes of sampling weights span at most this ratio. Lighter rows matter little, and join the lowest.
const maxSampledRatio = 1000

// stratify sorts the uncovered rows by their weight times their sampling weight.
func (k *task) stratify() {
	k.strata = nil
	var distinct []float64
	low, high := math.Inf(1), 0.0
	for row := range k.uncovered.Rows() {
		if w := k.weight(row); w > 0 && w < maxWeight {
			w *= k.sampling.Of(row)
			low, high = min(low, w), max(high, w)
			if len(distinct) <= maxClasses && !slices.Contains(distinct, w) {
				distinct = append(distinct, w)
			}
		}
	}
	low = max(low, high/maxWeight)
	if k.sampling != nil {
		low = max(low, high/maxSampledRatio)
	}
	var classes [maxClasses + 1]rulesearch.Stratum // the last holds the infinite weights
	total, n := 0.0, k.mass(k.uncovered)
	for row := range k.uncovered.Rows() {
		w, class := k.weight(row)*k.sampling.Of(row), maxClasses
		switch {
		case w == 0:
			continue
		case k.weight(row) >= maxWeight:
			w = 0
		case len(distinct) <= maxClasses:
			class = slices.Index(distinct, w)
		default:
			class = min(maxClasses-1, int(maxClasses*math.Log(max(w, low)/low)/math.Log(high/low)))
		}
		if classes[class].Rows == nil {
			classes[class] = rulesearch.Stratum{Sets: k.sets, Rows: bitset.New(k.table.Len())}
		}
		classes[class].Rows.Add(row)
		classes[class].Weight += w / n
		total += w / n
	}
	for class, s := range classes {
		if s.Rows == nil {
			continue
		}
		s.Weight /= float64(s.Rows.Count())
		if class == maxClasses { // one such row outweighs all the others, and any penalty
			s.Weight = 2 + total + 100*min(1, k.Lambda0.or(0)+k.Lambda1.or(0))
			if k.short() { // and the loss of every covered row
				s.Weight += (k.mass(k.keep) + 200*conditionRows) / n
			}
		}
		k.strata = append(k.strata, s)
	}
}
