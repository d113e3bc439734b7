package paper

import (
	"math"
	"slices"
	"testing"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

func TestNoSetosaInTheOverlap(t *testing.T) {
	publicdata.Path(t, "iris.csv")
	all, _ := irisMeasurements()
	g, err := openIris(t.Context(), all)
	if err != nil {
		t.Fatal(err)
	}
	for name, study := range map[string]ope.Study{"the paper's settings": irisSettings(), "the defaults": {}} {
		c, err := g.overRule(t.Context(), study)
		if err != nil || c.setosa != 0 || c.seen == 0 || g.setosa.Len() != 50 {
			t.Errorf("%s: the region holds %d of %d setosa and %d others (%v)", name, c.setosa, g.setosa.Len(), c.seen, err)
		}
	}
}

// The paper has 0.88 with 21 literals.
func TestJobsRulesFindTheTrial(t *testing.T) {
	publicdata.Path(t, "jobs.csv")
	j, err := openJobs(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	scores, err := j.crossValidate(t.Context(), j.overRule(logisticBase(), ope.Fixed(0.01), ope.Fixed(0.001)), 1)
	if err != nil {
		t.Fatal(err)
	}
	if accuracy := experiment.Mean(scores, score.accuracy); !(accuracy >= 0.885) {
		t.Errorf("the balanced accuracy is %.4f, want 0.885 or more", accuracy)
	}
	if slices.ContainsFunc(scores, func(s score) bool { return s.coverage > 10 }) {
		t.Errorf("a fold has over 10 coverage conditions: %+v", scores)
	}
}

func TestPlantedGapsAreRecovered(t *testing.T) {
	for k, p := range gapDesigns() {
		tried := alphas()
		if k > 0 {
			tried = tried[:1] // the hardest: exclusions of rare flags compete for the rows that may be dropped
		}
		for _, alpha := range tried {
			runs, err := p.fit(t.Context(), alpha, smallPenalty, smallPenalty, 1)
			if err != nil {
				t.Fatal(err)
			}
			if !runs[0].recovered {
				t.Errorf("%s: not among the %d rules at α = %v", p.name, runs[0].rules, alpha)
			}
		}
	}
}

func TestOnlyTheExactGapCounts(t *testing.T) {
	p := gapDesigns()[1]
	if !p.isGap(ope.Clause{Conditions: []string{"c17", "c4", "not c11"}}) {
		t.Error("the gap is not recognised")
	}
	for _, wrong := range [][]string{{"c4", "c11", "c17"}, {"c4", "not c11"}, {"c4", "not c11", "c17", "c1"}} {
		if p.isGap(ope.Clause{Conditions: wrong}) {
			t.Errorf("%q passes for the gap", wrong)
		}
	}
}

// Crump et al. (2009) find 0.1026.
func TestEpsilonIsNearCrumps(t *testing.T) {
	publicdata.Path(t, "rhc.csv")
	res, err := chooseEpsilon(t.Context(), overlap.DNF)
	if err != nil {
		t.Fatal(err)
	}
	if epsilon := float64(res.Propensity.Epsilon); !(math.Abs(epsilon-0.1026) < 0.01) {
		t.Errorf("ε is %v", epsilon)
	}
}
