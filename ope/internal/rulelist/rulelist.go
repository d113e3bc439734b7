// Package rulelist learns a short decision list of treatments: rules of one or two conditions, of which
// the first that matches decides. It maximises the sum of the rows' scores under the actions that the list
// gives them (empirical welfare maximisation: Kitagawa and Tetenov 2018; Athey and Wager 2021), within
// limits on other sums. It knows nothing of guidelines, or of how the scores were made.
package rulelist

import (
	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

// A Problem is the rows to learn from, and what each action would do for each.
type Problem struct {
	// Table holds the columns that rules may test.
	Table *cohort.Table
	// Actions starts with the baseline, whose terms are zero. Every other term is a difference from it.
	Actions []Action
	// KeepBaseline makes the list end in the baseline, which no rule may then give. Otherwise the
	// baseline is an action like any other.
	KeepBaseline bool
	// Budgets holds, for each limit, the most that the sum of its Costs may be.
	Budgets  []float64
	Weights  []float64 // by row; the terms and doubts already include them
	Cluster  []int32   // numbers the rows' ids densely; nil if no id repeats
	MaxRules int
	Seed     uint64
}

// Weight returns the weight of all rows.
func (p *Problem) Weight() float64 { return sum(p.Weights) }

// An Action is something that a rule may give. Each slice has an element for each row.
type Action struct {
	Gain  Terms
	Costs []Terms // by limit
	// Doubt rises from 0, where the data covers the action, to the row's weight, where nobody gets it.
	Doubt []float64
	// Allowed is false where a rule that gives the action is passed over.
	Allowed []bool
	// Given marks the rows that did get the action, and Changes those to which the baseline gives another.
	Given, Changes []bool
}

// Terms are doubly robust scores in two parts: what the outcome model predicts, and the weighted residual
// that corrects it.
type Terms struct{ Model, Residual []float64 }

// A List gives a row the action of the first rule that matches, or else Otherwise. Actions are indexes
// into those of the [Problem].
type List struct {
	Rules     []Rule
	Otherwise int
	// Action and Decider hold each row's action and rule. The decider after the last rule is Otherwise.
	Action, Decider []int
	// Stability holds, by decider, the share of resamples in which its rows get the same action.
	Stability []float64
}

// A Rule gives an action to the rows that meet all of its conditions.
type Rule struct {
	Conditions []Condition
	Action     int
}

// A Condition tests one column. It is met by the rows that meet all the parts of any of its alternatives.
type Condition [][]overlap.Condition
