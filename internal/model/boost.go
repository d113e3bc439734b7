package model

import (
	"context"
	"math"
	"sync"

	"golang.org/x/sync/errgroup"
)

const (
	learningRate = 0.3
	maxTrees     = 400
	patience     = 4 // rounds with no gain of note, before stopping
	horizon      = 8 // rounds, at the latest rate of gain, in which a rival must be caught
	secondLook   = 7 // trees, after which strong main effects no longer hide a cross

	// headStart is the part of a regression's scores that boosting starts from. With the whole, no
	// single split would show any gain, and the trees would never reach the interactions beneath.
	headStart = 0.5
)

// boost adds trees to the scores that each fold holds, and returns those of the rounds up to the
// one with the least held-out loss. It gives up once it will plainly not beat a rival's loss. It
// seeks crosses, unless a rival has looked and found none; with no rival, the loss is infinite.
//
// That one number is chosen from all folds' losses together, so a row's own label has next to no
// say in its prediction, and no rows need be set aside.
func boost(ctx context.Context, folds []*fold, rival float64) ([][]tree, error) {
	judge := newJudge(len(folds), folds[0].len(), rival)
	defer context.AfterFunc(ctx, judge.dismiss)()
	trees := make([][]tree, len(folds))
	var group errgroup.Group
	for k, f := range folds {
		group.Go(func() error {
			g := f.trees()
			seeks := g.crossed || math.IsInf(rival, 1)
			for judge.carryOn(k, f.differentiate(f.lo, f.hi)) {
				trees[k] = append(trees[k], g.grow())
				if n := len(trees[k]); seeks && (n == 1 || n == secondLook) {
					g.crosses = g.findCrosses()
				}
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	best, _ := judge.review(len(trees[0]) + 1)
	for k := range trees {
		trees[k] = trees[k][:best]
	}
	return trees, nil
}

// A judge tells the folds when to stop. It rules on the rounds before the latest, so that a fold
// seldom waits for the others, yet the ruling does not depend on which is ahead.
type judge struct {
	mu        sync.Mutex
	reported  *sync.Cond
	losses    [][]float64 // by fold and number of trees
	rows      int
	rival     float64
	dismissed bool
}

func newJudge(folds, rows int, rival float64) *judge {
	j := &judge{losses: make([][]float64, folds), rows: rows, rival: rival}
	j.reported = sync.NewCond(&j.mu)
	return j
}

func (j *judge) dismiss() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.dismissed = true
	j.reported.Broadcast()
}

// carryOn takes a fold's held-out loss, and reports whether it should grow another tree.
func (j *judge) carryOn(fold int, loss float64) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	rounds := len(j.losses[fold])
	j.losses[fold] = append(j.losses[fold], loss)
	j.reported.Broadcast()
	for k := range j.losses {
		for len(j.losses[k]) < rounds && !j.dismissed {
			j.reported.Wait()
		}
	}
	if j.dismissed {
		return false
	}
	_, stalled := j.review(rounds)
	return !stalled && rounds < maxTrees
}

// review returns the best of the first rounds, and whether more are in vain: the last few have
// gained nothing of note, or too little to catch the rival.
func (j *judge) review(rounds int) (best int, vain bool) {
	const notable = 2e-5 // as a share of the loss, beyond one row's
	totals, marked := make([]float64, rounds), 0
	for round := range totals {
		for _, losses := range j.losses {
			totals[round] += losses[round]
		}
		if totals[round] < totals[best] {
			best = round
		}
		if totals[round] < totals[marked]*(1-notable-1/float64(j.rows)) {
			marked = round
		}
	}
	if marked == 0 {
		best = 0
	}
	const window = 3
	if last := rounds - 1; last >= window && totals[last]-j.rival > horizon*max(totals[last-window]-totals[last], 0)/window {
		return best, true
	}
	return best, rounds-marked >= patience
}
