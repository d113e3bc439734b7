package validate

import (
	"context"
	"fmt"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

// A textbook is one analysis of the weight gained by quitting smoking, with the answer of Hernán
// and Robins, Causal Inference: What If.
type textbook struct {
	name, file, estimator, answer string
	study                         ope.Study
}

func textbooks() (supplied, fitted textbook) {
	own := ope.Study{
		Treatment: "qsmk", ID: "seqn", Outcomes: []ope.Outcome{{Column: "wt82_71"}},
		Covariates: []string{"sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"},
		Read:       cohort.Options{Categorical: []string{"education", "exercise", "active"}},
	}
	theirs := own
	theirs.PropensityColumns = map[string]string{"0": "p_0", "1": "p_1"}
	theirs.Epsilon, theirs.Support.Form = ope.Fixed(0), overlap.None
	return textbook{"The book's propensities, complete cases", "nhefs_propensity.csv", ope.SNIS, "3.440535, SE 0.5255", theirs},
		textbook{"Default settings, missing outcomes kept", "nhefs.csv", ope.DR, "3.50 (2.47 to 4.53)", own}
}

func (b textbook) analyse(ctx context.Context) (ope.Estimate, ope.Patients, error) {
	t, err := experiment.OpenPublic(ctx, b.file, b.study)
	if err != nil {
		return ope.Estimate{}, ope.Patients{}, err
	}
	res, err := compare(ctx, t, b.study, give("0"), give("1"))
	if err != nil {
		return ope.Estimate{}, ope.Patients{}, err
	}
	c, _ := res.Contrast("1", "0", b.study.Outcomes[0].Column, b.estimator, ope.Difference)
	return c.Estimate, res.Patients, nil
}

func nhefsTables(ctx context.Context, _ experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Analysis", "Region", "Estimator", "Difference, kg", "SE", "95% interval", "The book's analysis")
	supplied, fitted := textbooks()
	for _, b := range []textbook{supplied, fitted} {
		e, patients, err := b.analyse(ctx)
		if err != nil {
			return nil, err
		}
		table.Add(b.name, experiment.OutOf(patients.InRegion, patients.Total), "`"+b.estimator+"`",
			experiment.Fixed(float64(e.Value), 6), experiment.Fixed(float64(e.SE), 4), fmt.Sprintf("%.2f to %.2f", e.Low, e.High), b.answer)
	}
	return []*experiment.Table{table}, nil
}
