package paper

import (
	"context"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

// chooseEpsilon finds the overlap in the right heart catheterization study, which Crump, Hotz,
// Imbens and Mitnik (2009) used to choose the cut-off that the paper adopts.
func chooseEpsilon(ctx context.Context, support overlap.Form) (*ope.Result, error) {
	study := ope.Study{
		Treatment: "swang1", ID: "ptid", Ignore: []string{"sadmdte", "dschdte", "dthdte", "lstctdte", "death", "t3d30", "dth30"},
		PropensityModel: "logistic", Epsilon: ope.Auto(), Support: ope.RuleSettings{Form: support, Lambda0: ope.Fixed(0.01)},
	}
	t, err := experiment.OpenPublic(ctx, "rhc.csv", study)
	if err != nil {
		return nil, err
	}
	return ope.Overlap(ctx, t, ope.Options{Study: study})
}

func epsilonTables(ctx context.Context, _ experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Analysis", "ε", "Patients covered")
	for _, support := range []overlap.Form{overlap.DNF, overlap.None} {
		res, err := chooseEpsilon(ctx, support)
		if err != nil {
			return nil, err
		}
		table.Add("`support.form: "+string(support)+"`", experiment.Fixed(float64(res.Propensity.Epsilon), 4),
			experiment.OutOf(res.Patients.Covered, res.Patients.InSupport))
	}
	table.Add("Crump et al.", "0.1026", "4728 of 5735, at 0.1")
	return []*experiment.Table{table}, nil
}
