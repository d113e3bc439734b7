package paper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

const (
	syntheticRows = 10_000
	rare, common  = 0.01, 0.5 // the chance of a flag
	plantedSeeds  = 3
)

// A gapDesign is a cohort of independent flags r1… (rare) and c1… (common), from which the rows that
// meet one conjunction, the gap, are removed.
type gapDesign struct {
	name         string
	rare, common int
	gap          map[string]bool
}

func papersGapDesign() gapDesign {
	return gapDesign{"The paper's: 2 conditions, 22 flags", 10, 12, map[string]bool{"c11": true, "c12": true}}
}

func gapDesigns() []gapDesign {
	three := map[string]bool{"c4": true, "c11": false, "c17": true}
	return []gapDesign{papersGapDesign(), {"3 conditions, 30 common flags", 0, 30, three}, {"3 conditions, 10 rare and 20 common flags", 10, 20, three}}
}

func (p gapDesign) draw(seed uint64) (*cohort.Table, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	var columns []*cohort.Column
	kept := make([]bool, syntheticRows)
	for k := range p.rare + p.common {
		name, chance := "r"+strconv.Itoa(k+1), rare
		if k >= p.rare {
			name, chance = "c"+strconv.Itoa(k-p.rare+1), common
		}
		want, planted := p.gap[name]
		flags := make([]bool, syntheticRows)
		for i := range flags {
			flags[i] = rng.Float64() < chance
			kept[i] = kept[i] || planted && flags[i] != want
		}
		columns = append(columns, cohort.Flags(name, flags))
	}
	t, err := cohort.New("synthetic", columns...)
	if err != nil {
		return nil, err
	}
	return t.Subset(experiment.Rows(syntheticRows, func(i int) bool { return kept[i] })), nil
}

// isGap reports whether a clause is the planted conjunction, with no condition more or less.
func (p gapDesign) isGap(c ope.Clause) bool {
	for name, want := range p.gap {
		if !want {
			name = "not " + name
		}
		if !slices.Contains(c.Conditions, name) {
			return false
		}
	}
	return len(c.Conditions) == len(p.gap)
}

// A gapRun summarises the exclusion rules that one fit found.
type gapRun struct {
	recovered      bool
	rules, perfect int // a perfect rule excludes no row
}

func (h gapRun) found() bool { return h.recovered }

func (p gapDesign) fit(ctx context.Context, alpha, lambda0, lambda1 float64, seeds int) ([]gapRun, error) {
	return experiment.Repeat(ctx, seeds, func(ctx context.Context, seed uint64) (gapRun, error) {
		t, err := p.draw(seed)
		if err != nil {
			return gapRun{}, err
		}
		settings := ope.RuleSettings{Form: overlap.CNF, Keep: alpha, Lambda0: ope.Fixed(lambda0), Lambda1: ope.Fixed(lambda1)}
		res, err := ope.Support(ctx, t, ope.Options{Study: ope.Study{Support: settings}})
		if err != nil {
			return gapRun{}, err
		}
		clauses := res.Support.Clauses
		return gapRun{slices.ContainsFunc(clauses, p.isGap), len(clauses), experiment.Count(clauses, func(c ope.Clause) bool { return c.Patients == 0 })}, nil
	})
}

func alphas() []float64 { return []float64{0.95, 0.96, 0.97, 0.98, 0.99} }

// syntheticTables repeats the supplement's grid. Its figures are those for a beam width of 15.
func syntheticTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	type figures struct{ recovered, rules, perfect float64 }
	paper := [][3]figures{
		{{1, 23.67, 12.5}, {1, 15.75, 9.25}, {0, 5, 0}},
		{{1, 35.58, 20.75}, {1, 33.33, 18.67}, {0, 4, 0}},
		{{1, 39.83, 24.67}, {1, 31.92, 24.92}, {1, 4, 1}},
		{{1, 44.17, 30.17}, {1, 47.17, 28.33}, {1, 23.83, 14}},
		{{1, 31.42, 23}, {1, 31.25, 24.08}, {1, 27.67, 20.42}},
	}
	table := experiment.NewTable("α", "λ1", "Recovered", "Paper", "Rules", "Paper", "Rules that exclude no row", "Paper")
	for a, alpha := range alphas() {
		for l, lambda1 := range []float64{1e-6, 1e-4, 1e-2} {
			var runs []gapRun
			for _, lambda0 := range []float64{0, 1e-6, 1e-4, 1e-2} {
				more, err := papersGapDesign().fit(ctx, alpha, lambda0, lambda1, s.Seeds(plantedSeeds))
				if err != nil {
					return nil, err
				}
				runs = append(runs, more...)
			}
			table.Add(experiment.Fixed(alpha, 2), fmt.Sprintf("%.0e", lambda1),
				experiment.Fixed(experiment.Share(runs, gapRun.found), 2), experiment.Fixed(paper[a][l].recovered, 2),
				experiment.Fixed(experiment.Mean(runs, func(h gapRun) float64 { return float64(h.rules) }), 1), experiment.Fixed(paper[a][l].rules, 1),
				experiment.Fixed(experiment.Mean(runs, func(h gapRun) float64 { return float64(h.perfect) }), 1), experiment.Fixed(paper[a][l].perfect, 1))
		}
	}
	return []*experiment.Table{table}, nil
}

// smallPenalty is both λ0 and λ1 when a gap is looked for.
const smallPenalty = 1e-4

func gapTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	header := []string{"Planted gap"}
	for _, alpha := range alphas() {
		header = append(header, "α = "+experiment.Fixed(alpha, 2))
	}
	table := experiment.NewTable(header...)
	for _, p := range gapDesigns() {
		row := []string{p.name}
		for _, alpha := range alphas() {
			runs, err := p.fit(ctx, alpha, smallPenalty, smallPenalty, s.Seeds(plantedSeeds))
			if err != nil {
				return nil, err
			}
			row = append(row, experiment.OutOf(experiment.Count(runs, gapRun.found), len(runs)))
		}
		table.Add(row...)
	}
	return []*experiment.Table{table}, nil
}
