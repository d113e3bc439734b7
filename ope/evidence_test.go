package ope_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

// trial gives A to half of 3,000 patients at random; x runs from 0 to 299.
func trial(outcome func(i int, rng *rand.Rand, isA bool) float64) string {
	return generate("x,treatment,outcome,pa", 3000, func(i int, rng *rand.Rand) string {
		isA := rng.IntN(2) == 0
		return fmt.Sprintf("%d,%c,%v,0.5", i%300, 'B'-bit(isA), outcome(i, rng, isA))
	})
}

func noise(_ int, rng *rand.Rand, _ bool) float64 { return rng.NormFloat64() }

var randomised = []string{"propensity.columns.A=pa", "support.form=none"}

func TestThinEvidenceIsWarnedOf(t *testing.T) {
	const narrow = "treatments A\ninput x: number\nwhen x < 1 give A\notherwise give usual care"
	nobody := strings.ReplaceAll(trial(noise), "\n0,A,", "\n0,B,")
	for _, c := range []struct{ name, text, guideline, code, want string }{
		{"a rule that decides for ten", trial(noise), narrow, "effective_sample_size", `given "A"`},
		{"a rule that nobody followed", nobody, narrow, "effective_sample_size", "none was given it"},
		{"a cost that is nearly always zero", trial(func(i int, _ *rand.Rand, isA bool) float64 {
			return 5000 * float64(bit(!isA && i%500 == 0))
		}), giveA, "few_events", `given "A"`},
		{"a code among the amounts", trial(func(i int, rng *rand.Rand, _ bool) float64 {
			return rng.NormFloat64() + 9999*float64(bit(i == 40))
		}), giveA, "influential_row", "test.csv:42"},
	} {
		res := compare(t, c.text, studyOf(t, randomised...), c.guideline)
		if !strings.Contains(message(res, c.code), c.want) {
			t.Errorf("%s: no %s warning with %q in %v", c.name, c.code, c.want, res.Warnings)
		}
		if d := difference(t, res, "a", ope.UsualCare, ope.DR); d.Verdict != ope.Unclear {
			t.Errorf("%s: the verdict is %s", c.name, d.Verdict)
		}
	}
}

func TestSoundEvidenceIsNot(t *testing.T) {
	res := compare(t, trial(noise), studyOf(t, randomised...), giveA)
	if len(res.Warnings) > 0 {
		t.Errorf("warnings on a clean trial: %v", res.Warnings)
	}
	// No event under A is few events, but the difference is beyond doubt.
	res = compare(t, trial(func(_ int, rng *rand.Rand, isA bool) float64 { return float64(bit(!isA && rng.IntN(3) == 0)) }), studyOf(t, randomised...), giveA)
	if d := difference(t, res, "a", ope.UsualCare, ope.DR); d.Verdict != ope.Lower {
		t.Errorf("the verdict is %s", d.Verdict)
	}
}

func TestASubgroupWithNoEventsHasNoEstimate(t *testing.T) {
	text := trial(func(i int, rng *rand.Rand, _ bool) float64 { return float64(bit(i%300 >= 80 && rng.IntN(5) == 0)) })
	for _, s := range compare(t, text, studyOf(t, append(randomised, "by=x")...), giveA).Subgroups {
		if s.Baseline == nil && s.Value.Known() == strings.HasPrefix(s.Level, "up to") {
			t.Errorf("%s, %s: %v", s.Level, s.Policy, s.Value)
		}
	}
}

func TestConfoundingLeftInManyLevels(t *testing.T) {
	for _, format := range []string{"d%d", "%d"} { // prescribers with a few patients each, and codes read as amounts
		text := generate("doctor,treatment,outcome", 3000, func(_ int, rng *rand.Rand) string {
			doctor := rng.IntN(900)
			keen := rand.New(rand.NewPCG(uint64(doctor), 0)).IntN(2)
			return fmt.Sprintf(format+",%c,%v", doctor, 'B'-bit(rng.Float64() < 0.25+0.5*float64(keen)), 2*float64(keen)+rng.NormFloat64())
		})
		if res := compare(t, text, studyOf(t, "support.form=none"), giveA); !strings.Contains(message(res, "residual_confounding"), `"doctor"`) {
			t.Errorf("%s: warnings %v", format, res.Warnings)
		}
	}
}

func TestAPropensityAtEpsilonIsCovered(t *testing.T) {
	text := generate("x,treatment,outcome,pb", 2000, func(_ int, rng *rand.Rand) string {
		return fmt.Sprintf("%d,%c,%d,0.9", rng.IntN(9), 'B'-bit(rng.IntN(10) == 0), rng.IntN(2))
	})
	if n := compare(t, text, studyOf(t, "propensity.columns.B=pb"), giveA).Patients; n.Covered != n.InSupport {
		t.Errorf("patients: %+v", n)
	}
}
