package paper

import (
	"context"
	"fmt"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

// An irisData is the Iris data: two species to learn from, and one that is never seen.
type irisData struct {
	seen, setosa *cohort.Table
	measurements []string
}

const species = "Species"

func irisMeasurements() (all, sepals []string) {
	all = []string{"Sepal.Length", "Sepal.Width", "Petal.Length", "Petal.Width"}
	return all, all[:2]
}

func openIris(ctx context.Context, measurements []string) (irisData, error) {
	t, err := experiment.OpenPublic(ctx, "iris.csv", ope.Study{Treatment: species}, append([]string{species}, measurements...)...)
	if err != nil {
		return irisData{}, err
	}
	part := func(setosa bool) *cohort.Table {
		return t.Subset(experiment.Rows(t.Len(), func(i int) bool { return (t.Column(species).Text(i) == "setosa") == setosa }))
	}
	return irisData{part(false), part(true), measurements}, nil
}

// A flowerCounts counts the flowers inside a learned region.
type flowerCounts struct{ seen, setosa int }

func count(in []bool) int { return experiment.Count(in, func(b bool) bool { return b }) }

func irisSettings() ope.Study {
	return ope.Study{
		PropensityModel: "knn",
		Support:         ope.RuleSettings{Keep: 0.9, Lambda0: ope.Fixed(0.02), Lambda1: ope.Fixed(0)},
		Coverage:        ope.RuleSettings{Keep: 0.9, Lambda0: ope.Fixed(0.01), Lambda1: ope.Fixed(0)},
	}
}

func (g irisData) overRule(ctx context.Context, study ope.Study) (flowerCounts, error) {
	study.Treatment, study.Covariates = species, g.measurements
	res, err := ope.Overlap(ctx, g.seen, ope.Options{Study: study})
	if err != nil {
		return flowerCounts{}, err
	}
	in, err := experiment.InRegion(ctx, res, g.setosa)
	return flowerCounts{res.Patients.InRegion, count(in)}, err
}

// maxBox applies the box alone, since a saved region would add the observed ranges to it.
func (g irisData) maxBox(ctx context.Context) (flowerCounts, error) {
	x := columnsOf(g.seen, g.measurements)
	labels, err := overlap.Label(ctx, x, g.seen.Column(species), overlap.LabelOptions{Model: "knn", Seed: 1})
	if err != nil {
		return flowerCounts{}, err
	}
	box, err := overlap.Coverage(ctx, x, labels, overlap.Options{Form: overlap.Box, Keep: maxBoxBeta})
	if err != nil {
		return flowerCounts{}, err
	}
	seen, err := box.Select(x)
	if err != nil {
		return flowerCounts{}, err
	}
	setosa, err := box.Select(g.setosa)
	return flowerCounts{count(seen), count(setosa)}, err
}

func columnsOf(t *cohort.Table, names []string) *cohort.Table {
	var columns []*cohort.Column
	for _, name := range names {
		columns = append(columns, t.Column(name))
	}
	return t.With(columns...)
}

func irisTables(ctx context.Context, _ experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Method", "Measurements", "Versicolor and virginica in the region", "Setosa in the region", "Paper")
	all, sepals := irisMeasurements()
	for _, measurements := range [][]string{all, sepals} {
		g, err := openIris(ctx, measurements)
		if err != nil {
			return nil, err
		}
		for _, method := range []struct {
			name, paper string
			run         func(context.Context) (flowerCounts, error)
		}{
			{"OverRule, the paper's settings", "none", func(ctx context.Context) (flowerCounts, error) { return g.overRule(ctx, irisSettings()) }},
			{"OverRule, default settings", "", func(ctx context.Context) (flowerCounts, error) { return g.overRule(ctx, ope.Study{}) }},
			{"MaxBox, with no support", "several", g.maxBox},
		} {
			c, err := method.run(ctx)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", method.name, err)
			}
			which := "all four"
			if len(measurements) < len(all) {
				which, method.paper = "sepals only", ""
			}
			table.Add(method.name, which, experiment.OutOf(c.seen, g.seen.Len()), experiment.OutOf(c.setosa, g.setosa.Len()), method.paper)
		}
	}
	return []*experiment.Table{table}, nil
}
