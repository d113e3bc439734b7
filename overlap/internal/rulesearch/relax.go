package rulesearch

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/overlap/internal/lp"
)

// A relaxation is the linear program of package lp over a pool of clauses. Its rows are those that the
// union should cover: the rows to keep under DNF, the rows that cost under CNF. Each clause is charged
// for its other rows separately (the Hamming loss of Oberst et al., section 4.3).
type relaxation struct {
	*Problem
	beam    beam
	cover   []Stratum // with weights as the master problem sees them
	charge  evaluator // measures the cost under DNF, the rows of Keep lost under CNF
	kept    float64   // the number of rows in Keep
	pool    []Clause
	optimum *lp.Solution
	work    *int64
}

// A beam sets the size of the beam search that finds new clauses (the pricing problem).
type beam struct {
	width    int // clauses extended at each length
	dualBits int // bits to which duals are rounded
	yield    int // clauses added in a round
}

const (
	maxPool   = 32   // the pool is rid of unused clauses when it grows past this
	maxLength = 24   // of a clause found by pricing
	maxStale  = 3    // pricing stops after this many lengths with no better clause
	unused    = 1e-4 // a smaller r_k counts as 0
	improving = 1e-7 // a reduced cost must be this far below 0
)

func newRelaxation(p *Problem, b beam, work *int64) *relaxation {
	r := &relaxation{Problem: p, beam: b, kept: float64(p.Keep.Rows.Count()), work: work}
	if p.Exclude {
		r.cover, r.charge = p.Cost, newKeepEvaluator(p, work)
	} else {
		r.cover, r.charge = []Stratum{{Sets: p.Keep.Sets, Rows: p.Keep.Rows, Weight: 1 / r.kept}}, newCostEvaluator(p, work)
		r.pool = []Clause{{}} // makes the first master problem feasible
	}
	return r
}

// generate alternates master problem and pricing until no clause improves, or work passes limit.
// A master problem that cannot be certified ends it too: the pool is only a source of starts.
func (r *relaxation) generate(ctx context.Context, limit int64) {
	for round, solved := 0, 0; ; round++ {
		problem, groups := r.restricted()
		optimum, err := lp.Solve(problem)
		if err != nil {
			r.pool = r.pool[:solved]
			return
		}
		r.optimum = optimum
		*r.work += masterWork(problem)
		if round > 0 && *r.work > limit || ctx.Err() != nil {
			return
		}
		found := r.price(ctx, r.dualEvaluator(groups), limit)
		if len(found) == 0 {
			return
		}
		if len(r.pool) > maxPool {
			r.pool = r.used()
		}
		solved = len(r.pool)
		r.pool = append(r.pool, found...)
	}
}

// masterWork is the work of a dozen interior-point steps, whichever back end is used.
func masterWork(p *lp.Problem) int64 {
	k := len(p.Columns)
	return int64(12 * (len(p.Rows)*(400+k*k/2) + 2*k*k*k))
}

// used returns the clauses that the optimum uses, and the empty one.
func (r *relaxation) used() (pool []Clause) {
	for k, use := range r.optimum.Use {
		if use > unused || len(r.pool[k]) == 0 {
			pool = append(pool, r.pool[k])
		}
	}
	return pool
}

// A grouping says which row of the master problem each covered row is merged into.
type grouping struct {
	of      [][]int32 // by stratum and row
	weights []float64 // by master row
}

// restricted returns the master problem over the pool, with like rows merged.
func (r *relaxation) restricted() (*lp.Problem, grouping) {
	p := &lp.Problem{Budget: 1 - float64(r.need(int(r.kept)))/r.kept}
	for _, c := range r.pool {
		price := lp.Price{Cost: r.penalty(c)}
		if charge := r.charge.scan(c, &view{}, nil); r.Exclude {
			price.Spend = charge / r.kept
		} else {
			price.Cost += charge
		}
		p.Columns = append(p.Columns, price)
	}
	// A trie over the pool: node 0 meets no clause, and a child meets one more than its parent.
	type node struct{ parent, clause, child, childClause, row int }
	nodes := []node{{childClause: -1, row: -1}}
	g := grouping{of: make([][]int32, len(r.cover))}
	for i, s := range r.cover {
		g.of[i] = make([]int32, 64*len(s.Rows))
	}
	for k, c := range r.pool {
		for i, s := range r.cover {
			for row := range s.Select(r.Space, c).Rows() {
				at := int(g.of[i][row])
				if nodes[at].childClause != k {
					nodes[at].child, nodes[at].childClause = len(nodes), k
					nodes = append(nodes, node{parent: at, clause: k, childClause: -1, row: -1})
				}
				g.of[i][row] = int32(nodes[at].child)
			}
			*r.work += int64(200 * len(s.Rows))
		}
	}
	for i, s := range r.cover {
		for row := range s.Rows.Rows() {
			leaf := &nodes[g.of[i][row]]
			if leaf.row < 0 {
				var columns []int
				for at := int(g.of[i][row]); at != 0; at = nodes[at].parent {
					columns = append(columns, nodes[at].clause)
				}
				slices.Reverse(columns)
				leaf.row = len(p.Rows)
				p.Rows, g.weights = append(p.Rows, lp.Row{Columns: columns}), append(g.weights, 0)
			}
			g.of[i][row] = int32(leaf.row)
			g.weights[leaf.row] += s.Weight
		}
	}
	for i, weight := range g.weights {
		if r.Exclude {
			p.Rows[i].Cost = weight
		} else {
			p.Rows[i].Spend = weight
		}
	}
	return p, g
}

// dualEvaluator returns a evaluator that sums the rows' duals. They are rounded to a few binary digits and
// each digit's rows made a stratum, so that a weighted sum is a few population counts.
func (r *relaxation) dualEvaluator(g grouping) evaluator {
	rates := make([]float64, len(g.weights))
	for i, weight := range g.weights {
		rates[i] = r.optimum.RowDuals[i] / weight
	}
	step := max(roundoff, slices.Max(rates)) / float64(uint64(1)<<r.beam.dualBits-1)
	var byDigit []Stratum
	for i, s := range r.cover {
		digits := make([]bitset.Set, r.beam.dualBits)
		for d := range digits {
			digits[d] = make(bitset.Set, len(s.Rows))
		}
		for row := range s.Rows.Rows() {
			level := uint64(rates[g.of[i][row]]/step + 0.5)
			for d := range digits {
				digits[d][row>>6] |= level >> d & 1 << (row & 63)
			}
		}
		for d, rows := range digits {
			weight := math.Ldexp(step*s.Weight, d)
			if at := len(byDigit) - 1; d > 0 && slices.Equal(byDigit[at].Rows, rows) {
				byDigit[at].Weight += weight
			} else {
				byDigit = append(byDigit, Stratum{Sets: s.Sets, Rows: rows, Weight: weight})
			}
		}
		*r.work += int64(64 * len(s.Rows) * (20 + 4*r.beam.dualBits))
	}
	return newRowEvaluator(r.Space, r.work, byDigit...)
}

// A candidate is a clause met in pricing.
type candidate struct {
	base    Clause
	literal int
	reduced float64
}

// price returns clauses of negative reduced cost, penalty + charge − Σ duals of the rows covered,
// found by beam search over ever longer clauses.
func (r *relaxation) price(ctx context.Context, duals evaluator, limit int64) []Clause {
	rate := 1.0
	if r.Exclude {
		rate = r.optimum.BudgetDual / r.kept
	}
	gains, charges := make([]float64, len(r.Space.literals)), make([]float64, len(r.Space.literals))
	seen := map[string]bool{}
	var found, next []candidate
	level, best := []Clause{{}}, 0.0
	for length, stale := 1, 0; length <= maxLength && stale < maxStale && (length <= 2 || *r.work < 2*limit) && ctx.Err() == nil; length++ {
		next = next[:0]
		penalty := r.penalty(make(Clause, length))
		for _, base := range level {
			duals.scan(base, &r.Space.coarse, gains)
			whole := r.charge.scan(base, &r.Space.coarse, charges)
			for _, l := range r.Space.coarse.literals {
				// Longer clauses gain no more, so skip one whose gain is too small, or that lowers no charge.
				if penalty-gains[l] < best/2-improving && charges[l] < whole-roundoff {
					next = append(next, candidate{base, l, penalty + rate*charges[l] - gains[l]})
				}
			}
		}
		*r.work += int64(40 * len(next))
		level, stale = nil, stale+1
		for _, c := range least(next, 2*r.beam.width) {
			clause := c.base.with(c.literal)
			if id := fmt.Sprint(clause); !seen[id] && len(level) < r.beam.width && len(r.Space.simplify(clause)) == length {
				seen[id] = true
				level = append(level, clause)
				if c.reduced < -improving && !slices.ContainsFunc(r.pool, func(p Clause) bool { return slices.Equal(p, clause) }) {
					found = append(found, c)
					if c.reduced < best {
						best, stale = c.reduced, 0
					}
				}
			}
		}
		if len(found) == 0 {
			stale = 0
		}
	}
	var clauses []Clause
	for _, c := range least(found, r.beam.yield) {
		clauses = append(clauses, c.base.with(c.literal))
	}
	return clauses
}

// least returns the n candidates of least reduced cost, in order.
func least(all []candidate, n int) []candidate {
	var top []candidate
	for _, c := range all {
		if len(top) < n || c.reduced < top[n-1].reduced {
			at, _ := slices.BinarySearchFunc(top, c, func(a, b candidate) int { return cmp.Compare(a.reduced, b.reduced) })
			top = slices.Insert(top[:min(len(top), n-1)], at, c)
		}
	}
	return top
}
