// Package boost fits histogram gradient-boosted trees (Friedman 2001), one tree for all arms.
package boost

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	learningRate = 0.3  // high, since the regression has done most of the work and trees cost time
	maxTrees     = 400  // a bound on time; the held-out loss normally stops far sooner
	patience     = 4    // rounds with no gain of note, before stopping
	horizon      = 8    // rounds, at the latest rate of gain, in which a rival must be caught
	rateWindow   = 3    // rounds over which that rate is measured
	notableGain  = 2e-5 // share of the loss, beyond one row's, that counts as a gain
	secondSearch = 7    // trees, after which strong main effects no longer hide a pair

	// WarmStart is the part of a regression's scores that boosting starts from. With the whole, no
	// single split would show any gain, and the trees would never reach the interactions beneath.
	WarmStart = 0.5
)

// Train adds trees to the scores that each fold holds, and returns those of the rounds up to the
// one with the least held-out loss. rival is the regression's held-out loss, or +Inf if there is no
// regression. Train gives up once it will plainly not beat that. It seeks pairs, unless the regression
// has looked and found none.
//
// The number of trees is chosen from all folds' losses together, so a row's own label has next to no
// say in its prediction, and no rows need be set aside.
func Train(ctx context.Context, growers []*Grower, rival float64) ([][]Tree, error) {
	trees, losses := make([][]Tree, len(growers)), make([]float64, len(growers))
	var totals []float64 // the held-out loss of all folds, by number of trees
	for n := 0; n <= maxTrees; n++ {
		err := growers[0].EachFold(ctx, func(k int) error {
			g := growers[k]
			if n > 0 {
				trees[k] = append(trees[k], g.Grow())
			}
			if (g.SeekPairs || math.IsInf(rival, 1)) && (n == 1 || n == secondSearch) {
				g.Pairs = g.FindPairs()
			}
			losses[k] = g.Differentiate(g.Lo, g.Hi)
			return nil
		})
		if err != nil {
			return nil, err
		}
		totals = append(totals, floats.Sum(losses))
		if _, stalled := review(totals[:n], growers[0].EffectiveRows(), rival); stalled {
			break
		}
	}
	best, _ := review(totals, growers[0].EffectiveRows(), rival)
	for k := range trees {
		trees[k] = trees[k][:best]
	}
	return trees, nil
}

// review returns the number of trees with the least held-out loss, and whether boosting should stop:
// the last rounds have gained nothing of note, or too little to catch the rival.
func review(totals []float64, rows, rival float64) (best int, stalled bool) {
	marked := 0 // the last round with a gain of note
	for n, total := range totals {
		if total < totals[best] {
			best = n
		}
		if total < totals[marked]*(1-notableGain-1/rows) {
			marked = n
		}
	}
	if marked == 0 {
		best = 0
	}
	last := len(totals) - 1
	hopeless := last >= rateWindow && totals[last]-rival > horizon*max(totals[last-rateWindow]-totals[last], 0)/rateWindow
	return best, hopeless || len(totals)-marked >= patience
}
