package overlap

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
)

// Within returns r without the clauses and conditions that other makes idle, for a region that must
// meet both. The region stays the same for any mix of the values that t's columns hold, and not only
// for t's rows: a condition that is idle by chance would still matter for new patients. The clauses'
// shares are those of t's rows.
func (r Rules) Within(other Rules, t *cohort.Table) (Rules, error) {
	shared := slices.ContainsFunc(r.columns(), func(name string) bool { return slices.Contains(other.columns(), name) })
	if !shared {
		return r, nil
	}
	p, err := newProver(t, r, other)
	if err != nil {
		return r, err
	}
	for shortened := true; shortened; {
		shorter := r.oneShorter()
		at := slices.IndexFunc(shorter, func(s Rules) bool { return p.agree(r, s, other) })
		shortened = at >= 0
		if shortened {
			r = shorter[at]
		}
	}
	r.Clauses = slices.Clone(r.Clauses)
	for i, clause := range r.Clauses {
		met := bitset.Full(t.Len())
		for _, c := range clause.Conditions {
			met.And(p.rows[c])
		}
		r.Clauses[i].Share = float64(met.Count()) / float64(t.Len())
	}
	slices.SortStableFunc(r.Clauses, func(a, b Clause) int { return cmp.Compare(b.Share, a.Share) })
	return r, nil
}

// columns lists the column of each condition.
func (r Rules) columns() (columns []string) {
	for _, clause := range r.Clauses {
		for _, c := range clause.Conditions {
			columns = append(columns, c.Column)
		}
	}
	return columns
}

// oneShorter lists the rules that lack one clause of r, and then those that lack one condition.
func (r Rules) oneShorter() (all []Rules) {
	for i := range r.Clauses {
		all = append(all, Rules{r.Form, slices.Concat(r.Clauses[:i], r.Clauses[i+1:])})
	}
	for i, clause := range r.Clauses {
		for j := range clause.Conditions {
			clauses := slices.Clone(r.Clauses)
			clauses[i].Conditions = slices.Concat(clause.Conditions[:j], clause.Conditions[j+1:])
			all = append(all, Rules{r.Form, clauses})
		}
	}
	return all
}

// A prover compares rules on every combination of the columns' values, by backtracking.
type prover struct {
	rows     map[Condition]bitset.Set
	columns  []string
	examples map[string][]int // by column: a row for each way in which its values meet its conditions
	chosen   map[string]int   // by column: the row whose value it has in the combination being built
	steps    int
}

// maxProofSteps bounds one comparison. Rules that it cuts short count as different.
const maxProofSteps = 20_000

func newProver(t *cohort.Table, all ...Rules) (*prover, error) {
	p := &prover{rows: map[Condition]bitset.Set{}, examples: map[string][]int{}, chosen: map[string]int{}}
	cells := map[string][]bitset.Set{} // by column: the rows, split by each of its conditions
	for _, r := range all {
		for _, clause := range r.Clauses {
			for _, c := range clause.Conditions {
				test, err := c.bind(t)
				if err != nil {
					return nil, err
				}
				if cells[c.Column] == nil {
					p.columns, cells[c.Column] = append(p.columns, c.Column), []bitset.Set{bitset.Full(t.Len())}
				}
				p.rows[c] = bitset.Where(t.Len(), test)
				var split []bitset.Set
				for _, cell := range cells[c.Column] {
					split = append(split, slices.Clone(cell).And(p.rows[c]), cell.AndNot(p.rows[c]))
				}
				cells[c.Column] = slices.DeleteFunc(split, func(cell bitset.Set) bool { return cell.Count() == 0 })
			}
		}
	}
	for column := range cells {
		for _, cell := range cells[column] {
			for row := range cell.Rows() {
				p.examples[column] = append(p.examples[column], row)
				break
			}
		}
	}
	return p, nil
}

// agree reports whether a and b select the same combinations, among those that given selects.
func (p *prover) agree(a, b, given Rules) bool {
	var from func(column int) bool
	from = func(column int) bool {
		p.steps++
		inA, inB, inGiven := p.selects(a), p.selects(b), p.selects(given)
		switch {
		case inGiven == no || inA == inB && inA != undecided:
			return true
		case inGiven == yes && inA != undecided && inB != undecided || p.steps > maxProofSteps:
			return false
		}
		name := p.columns[column]
		defer delete(p.chosen, name)
		return !slices.ContainsFunc(p.examples[name], func(row int) bool {
			p.chosen[name] = row
			return !from(column + 1)
		})
	}
	p.steps = 0
	return from(0)
}

// A verdict is a truth value of Kleene's logic, in which "and" is the least and "or" the greatest.
type verdict int

const (
	no verdict = iota - 1
	undecided
	yes
)

// selects judges the combination being built.
func (p *prover) selects(r Rules) verdict {
	some := no
	for _, clause := range r.Clauses {
		all := yes
		for _, c := range clause.Conditions {
			if row, ok := p.chosen[c.Column]; !ok {
				all = min(all, undecided)
			} else if !p.rows[c].Has(row) {
				all = no
			}
		}
		some = max(some, all)
	}
	if r.Form == CNF {
		return -some
	}
	return some
}
