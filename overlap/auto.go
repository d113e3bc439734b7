package overlap

import (
	"cmp"
	"context"
	"slices"
)

const (
	nearBest   = 0.99 // of the best held-out accuracy
	autoEffort = 0.5  // of the usual, for each pair of penalties
)

// penalties returns the pairs (λ0, λ1) that Auto tries. They span the paper's ranges, and go on
// to a λ1 high enough to leave only the main conditions.
func (k *task) penalties() (pairs [][2]float64) {
	if k.Lambda0.auto && k.Lambda1.auto {
		return [][2]float64{
			{0.1, 0.03}, {0.1, 0.01}, {0.1, 0.001}, {0.03, 0.003}, {0.01, 0.01},
			{0.01, 0.001}, {0.003, 0.003}, {0.003, 0.0003}, {0.001, 0.001}, {0.0001, 0.0001},
		}
	}
	for _, v := range []float64{0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001} {
		if k.Lambda0.auto {
			pairs = append(pairs, [2]float64{v, k.Lambda1.or(defaultLambda1)})
		} else {
			pairs = append(pairs, [2]float64{k.Lambda0.or(defaultLambda0), v})
		}
	}
	return pairs
}

// tuned reports whether a penalty is to be chosen from the data.
func (k *task) tuned() bool { return k.Form != Box && (k.Lambda0.auto || k.Lambda1.auto) }

// prefers reports whether priced rules a, in one form, beat b in the other. At fixed penalties the
// objective weighs length against fit; tuned penalties differ, so the test is that of tune.
func (k *task) prefers(a, b *Fit) bool {
	if !k.tuned() {
		return a.Objective < b.Objective-1e-9
	}
	if a.conditions() < b.conditions() {
		return a.HeldOutAccuracy >= nearBest*b.HeldOutAccuracy
	}
	return b.HeldOutAccuracy < nearBest*a.HeldOutAccuracy
}

// tune fits at each pair of penalties, on the same folds, and returns the simplest fit whose
// held-out accuracy is near the best: the fewest conditions, then the fewest clauses.
func (k *task) tune(ctx context.Context) (*Fit, error) {
	var fits []*Fit
	best := 0.0
	for _, pair := range k.penalties() {
		fit, err := k.fit(ctx, pair[0], pair[1], autoEffort)
		if err != nil {
			return nil, err
		}
		fits, best = append(fits, fit), max(best, fit.HeldOutAccuracy)
	}
	slices.SortStableFunc(fits, func(a, b *Fit) int {
		return cmp.Or(cmp.Compare(a.conditions(), b.conditions()), cmp.Compare(len(a.Clauses), len(b.Clauses)),
			cmp.Compare(b.HeldOutAccuracy, a.HeldOutAccuracy))
	})
	chosen := fits[slices.IndexFunc(fits, func(f *Fit) bool { return f.HeldOutAccuracy >= nearBest*best })]
	for _, f := range fits {
		chosen.Path = append(chosen.Path, PathPoint{f.Lambda0, f.Lambda1, len(f.Clauses), f.conditions(), f.HeldOutAccuracy})
	}
	return chosen, nil
}
