package ope_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

// rareGroup has a few very old patients, whom the support and coverage both exclude.
func rareGroup() string {
	return generate("age,treatment,outcome,pa", 3000, func(_ int, rng *rand.Rand) string {
		age, pa := 20+rng.IntN(60), 0.5
		if rng.IntN(100) == 0 {
			age += 100
		}
		if age > 60 {
			pa = 0.03
		}
		return fmt.Sprintf("%d,%c,%d,%v", age, 'B'-bit(rng.Float64() < pa), rng.IntN(2), pa)
	})
}

func TestSupportHasNoConditionThatCoverageMakesIdle(t *testing.T) {
	text := rareGroup()
	res := compare(t, text, studyOf(t, "propensity.columns.A=pa"), giveA)
	if s := res.Support; len(s.Learned) == 0 || len(s.Clauses) != 1 || len(s.Clauses[0].Conditions) > 0 || !s.Tradeoff[0].Chosen {
		t.Errorf("support %+v", s)
	}
	said, _, err := res.Wording(0)
	check(t, err)
	if len(said.Clauses) > 0 {
		t.Errorf("the text and the report say %+v", said)
	}
	in := res.InRegion()
	for i, r := range records(t, text) {
		if in[i] != passes(t, r, res.Coverage.Rules) {
			t.Fatalf("row %d is on the wrong side of %v", i+1, res.Coverage.Clauses)
		}
	}
}

func TestTheSettingsOfRulesReadBack(t *testing.T) {
	for setting, want := range map[string]string{
		"coverage.form=auto":    "coverage.lambda0=none coverage.lambda1=none coverage.max_conditions=12",
		"coverage.lambda0=0.02": "coverage.lambda0=0.02 coverage.lambda1=0.001 coverage.unseen_weight",
	} {
		res := compare(t, rareGroup(), studyOf(t, "propensity.columns.A=pa", setting), giveA)
		all := []string{"propensity.columns.A=pa"}
		for _, s := range res.Settings {
			all = append(all, s.Key+"="+s.Value)
		}
		again := compare(t, rareGroup(), studyOf(t, all...), giveA)
		if !strings.Contains(strings.Join(all, " "), want) || !reflect.DeepEqual(res.Coverage, again.Coverage) || res.Coverage.Form == "auto" {
			t.Errorf("%s: settings %v, coverage %+v", setting, all, res.Coverage)
		}
	}
}

func TestALimitThatCannotHoldIsRefused(t *testing.T) {
	for _, with := range []string{"coverage.lambda1=auto", "coverage.form=box"} {
		_, err := try(t, rareGroup(), studyOf(t, "coverage.max_conditions=4", with), giveA)
		if err == nil || !strings.Contains(err.Error(), "coverage.max_conditions cannot be set with") {
			t.Errorf("%s: %v", with, err)
		}
	}
	study := studyOf(t)
	if err := study.Set("support.max_conditions", "0"); err == nil || !strings.Contains(err.Error(), "from 1 to") {
		t.Errorf("a limit of 0: %v", err)
	}
}
