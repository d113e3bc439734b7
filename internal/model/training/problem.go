// Package training holds what all learners share: folds, the rows learned from, the loss and the ridge
// prior.
package training

import (
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/model/features"
)

// A Task is what the models of one study share.
type Task struct {
	Design    *features.Design
	Folds     []uint8 // from [Folds]
	Cluster   []int32 // nil, or dense ids
	Treatment []int32 // each row's arm, below Arms
	Arms      int
	Weights   infer.Weights // how much each row counts, on any scale
	Seed      uint64
}

// NewProblem checks a task, and renumbers its arms by first appearance.
func NewProblem(task Task) (*Problem, error) {
	n := len(task.Treatment)
	switch {
	case n == 0:
		return nil, fmt.Errorf("there are no rows to learn from")
	case task.Design.Rows != n || len(task.Folds) != n || len(task.Cluster) != 0 && len(task.Cluster) != n:
		return nil, fmt.Errorf("covariates, folds and clusters must each have the treatment's %d rows", n)
	case slices.Min(task.Treatment) < 0 || int(slices.Max(task.Treatment)) >= task.Arms:
		return nil, fmt.Errorf("treatments must be numbered from 0 to %d", task.Arms-1)
	case task.Weights != nil && len(task.Weights) != n || slices.ContainsFunc(task.Weights, func(v float64) bool { return !(v > 0) || math.IsInf(v, 1) }):
		return nil, fmt.Errorf("each of the %d rows needs a finite weight above 0", n)
	}
	task.Weights = task.Weights.AsEvidence()
	p := &Problem{Task: task, FoldCount: int(slices.Max(task.Folds)) + 1}
	p.Arm, p.Counts, p.Original = Renumber(task.Treatment)
	p.ArmWeights = make([]float64, len(p.Counts))
	for row, a := range p.Arm {
		p.ArmWeights[a] += p.Weights.Of(row)
		p.TotalWeight += p.Weights.Of(row)
	}
	return p, nil
}

// A Problem is a task with its arms renumbered, and what is to be predicted.
type Problem struct {
	Task
	Arm       []int32 // each row's, among those that occur
	Counts    []int   // of each arm's rows
	Original  []int32 // each arm's number in the task
	FoldCount int
	Link      Link
	Y         []float32 // outcomes, NaN where not to be learned from; nil for propensities

	// The sums of Weights, which are scaled as evidence: without weights, counts of rows.
	ArmWeights  []float64
	TotalWeight float64
}

// ArmsSeen counts the arms that some row got.
func (p *Problem) ArmsSeen() int { return len(p.Counts) }

func (p *Problem) usable(row int) bool { return p.Y == nil || !math.IsNaN(float64(p.Y[row])) }
