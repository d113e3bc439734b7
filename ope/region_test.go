package ope_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// meets applies a printed condition to the text of a row, with no help from the product.
func meets(t *testing.T, r record, condition string) bool {
	t.Helper()
	f := strings.SplitN(condition, " ", 3)
	switch {
	case len(f) == 1:
		return r[f[0]] == "1"
	case f[0] == "not":
		return r[f[1]] == "0"
	case f[1] == "is":
		return (r[f[0]] == "") == (f[2] == "missing")
	}
	if level, err := strconv.Unquote(f[2]); err == nil {
		return r[f[0]] != "" && (r[f[0]] == level) == (f[1] == "=")
	}
	x := r.number(f[0])
	threshold, err := strconv.ParseFloat(f[2], 64)
	check(t, err)
	return map[string]bool{"<": x < threshold, "<=": x <= threshold, ">": x > threshold, ">=": x >= threshold}[f[1]]
}

func passes(t *testing.T, r record, rules ope.Rules) bool {
	t.Helper()
	some := slices.ContainsFunc(rules.Clauses, func(c ope.Clause) bool {
		return !slices.ContainsFunc(c.Conditions, func(condition string) bool { return !meets(t, r, condition) })
	})
	return some != (rules.Form == "cnf")
}

// patchy is a simulated cohort with a few blanks in every column but the id.
func patchy(t *testing.T, n int) string {
	t.Helper()
	var text strings.Builder
	check(t, simulate.WriteCSV(&text, simulate.Cohort(n, 3)))
	lines := strings.Split(text.String(), "\n")
	return generate(lines[0], n, func(i int, rng *rand.Rand) string {
		cells := strings.Split(lines[i+1], ",")
		if at := 1 + rng.IntN(40); at < len(cells) {
			cells[at] = ""
		}
		return strings.Join(cells, ",")
	})
}

var utiStudy = []string{"treatment=prescription", "id=patient_id", "outcomes=failure", "ignore=second_line", "propensity.model=logistic", "outcome_model=linear"}

const (
	nitFirst = "treatments NIT, CIP\ninput prior_res_nit: flag\ninput age: number\neligible when age < 85\nwhen prior_res_nit give CIP\notherwise give NIT"
	sxtFirst = "treatments SXT, CIP\ninput pregnant, prior_res_sxt: flag\neligible when not pregnant\navoid SXT when prior_res_sxt\nrule \"first\": give SXT\notherwise give CIP"
)

func TestPrintedAndSavedRulesSelectExactlyTheRegion(t *testing.T) {
	text := patchy(t, 2500)
	all := records(t, text)
	for _, c := range []struct {
		name, support, coverage string
		guidelines              []string
	}{
		{"evaluate", "dnf", "dnf", []string{nitFirst}},
		{"cnf", "cnf", "cnf", []string{nitFirst}},
		{"compare with a box", "dnf", "box", []string{nitFirst, sxtFirst}},
	} {
		t.Run(c.name, func(t *testing.T) {
			study := studyOf(t, append([]string{"support.form=" + c.support, "coverage.form=" + c.coverage, "coverage.lambda0=0.002"}, utiStudy...)...)
			res := compare(t, text, study, c.guidelines...)
			var saved bytes.Buffer
			check(t, res.WriteRegion(&saved))
			region := compile(t, saved.String())[0]
			decisions, err := region.Apply(t.Context(), read(t, text, study, region), policy.Binding{})
			check(t, err)
			counts := map[string]int{}
			for i, row := range rowsOf(t, res) {
				in := row["in_region"] == "1"
				if printed := row["eligible"] == "1" && passes(t, all[i], res.Support.Rules) && passes(t, all[i], res.Coverage.Rules); printed != in {
					t.Fatalf("row %d: the printed rules say %v, in_region %v", i+1, printed, in)
				}
				if d := decisions.Distinct[decisions.Index[i]]; all[i]["prescription"] != "" && (d.Status == policy.Recommended) != in {
					t.Fatalf("row %d: the saved region says %v, in_region %v", i+1, d.Status, in)
				}
				for _, column := range []string{"eligible", "in_support", "covered", "in_region"} {
					counts[column] += bit(row[column] == "1")
				}
			}
			n := res.Patients
			if got, want := fmt.Sprint(counts["eligible"], counts["in_support"], counts["covered"], counts["in_region"]),
				fmt.Sprint(n.Analysed, n.InSupport, n.Covered, n.InRegion); got != want {
				t.Errorf("the rows count %s, the result %s", got, want)
			}
			if n.Analysed+n.NoTreatment+n.Ineligible+n.Undetermined != n.Total || min(n.NoTreatment, n.Ineligible, n.Undetermined, n.InSupport-n.InRegion) == 0 {
				t.Errorf("patients: %+v", n)
			}
		})
	}
}

func TestOutcomesPlayNoPartInTheRegion(t *testing.T) {
	text, study := patchy(t, 1200), studyOf(t, utiStudy...)
	first := compare(t, text, study, nitFirst)
	study.Ignore = nil
	study.PickOutcomes("second_line")
	if second := compare(t, text, study, nitFirst); !slices.Equal(first.InRegion(), second.InRegion()) {
		t.Error("another outcome gave another region")
	}
}

func TestResultSurvivesJSON(t *testing.T) {
	encoded, err := json.Marshal(compare(t, patchy(t, 800), studyOf(t, append([]string{"by=ward"}, utiStudy...)...), nitFirst))
	check(t, err)
	var decoded ope.Result
	check(t, json.Unmarshal(encoded, &decoded))
	again, err := json.Marshal(decoded)
	check(t, err)
	if !bytes.Equal(encoded, again) || !bytes.Contains(encoded, []byte(":null")) {
		t.Error("the JSON changed on the way round, or has no null")
	}
}

// gap has a group of 0.8% that never gets A, and would do badly on it.
func gap(propensityInGroup float64) string {
	return generate("x,group,treatment,outcome,pa", 12_000, func(_ int, rng *rand.Rand) string {
		group, pa := rng.IntN(125) == 0, 0.5
		isA := !group && rng.Float64() < pa
		if group {
			pa = propensityInGroup
		}
		return fmt.Sprintf("%d,%d,%c,%d,%v", rng.IntN(50), bit(group), 'B'-bit(isA), bit(rng.Float64() < 0.1), pa)
	})
}

func TestAGroupThatNeverGetsTheTreatment(t *testing.T) {
	for _, c := range []struct {
		name     string
		text     string
		settings []string
		leftOut  bool
	}{
		{"is left out by the models", gap(0), []string{"ignore=pa"}, true},
		{"is left out at a supplied propensity of zero", gap(0), []string{"propensity.columns.A=pa"}, true},
		{"is warned of if no rules are learned", gap(0.001), []string{"propensity.columns.A=pa", "coverage.form=none"}, false},
		{"is warned of if the propensities hide it", gap(0.5), []string{"propensity.columns.A=pa"}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			res := compare(t, c.text, studyOf(t, append(c.settings, "support.form=none")...), giveA)
			in, kept := res.InRegion(), 0
			for i, r := range records(t, c.text) {
				kept += bit(in[i] && r["group"] == "1")
			}
			if warned := message(res, "unseen") != ""; (kept == 0) != c.leftOut || warned == c.leftOut {
				t.Errorf("%d of the group are in the region; warned: %v", kept, warned)
			}
		})
	}
	_, err := try(t, gap(0), studyOf(t, "propensity.columns.A=pa", "ignore=group"), giveA)
	if !errors.Is(err, ope.ErrNoEvidence) || !strings.Contains(err.Error(), "A, for ") {
		t.Errorf("with zero propensities that no rule can exclude: %v", err)
	}
}

func TestNearlyFullCoverageLosesNoCoveredPatient(t *testing.T) {
	res := compare(t, gap(0.05), studyOf(t, "propensity.columns.A=pa", "support.form=none"), "treatments A\notherwise give A")
	if n := res.Patients; n.InRegion != n.Covered || n.Covered == n.InSupport || res.Coverage.Leak != 0 {
		t.Errorf("patients %+v, leak %v", n, res.Coverage.Leak)
	}
}

// The policy acts on a twelfth of the patients, few enough to fit in the 10% that may be lost.
func TestTheRegionKeepsThePatientsWhomThePolicyChanges(t *testing.T) {
	text := generate("high,x,treatment,outcome,pa", 6000, func(_ int, rng *rand.Rand) string {
		x := rng.IntN(10)
		pa := []float64{0.001, 0.5}[bit(x > 2)]
		return fmt.Sprintf("%d,%d,%c,%d,%v", bit(rng.IntN(12) == 0), x, 'B'-bit(rng.Float64() < pa), rng.IntN(2), pa)
	})
	const guideline = "treatments A\ninput high: flag\ninput x: number\nrule \"act\": when high and x %s give A\notherwise give usual care"
	study := studyOf(t, "propensity.columns.A=pa", "support.form=none")
	if res := compare(t, text, study, fmt.Sprintf(guideline, ">= 0")); res.ByRule[0].Patients < 300 || message(res, "rule_left_out") != "" {
		t.Errorf("the rule has %d patients in the region; warnings: %v", res.ByRule[0].Patients, res.Warnings)
	}
	if res := compare(t, text, study, fmt.Sprintf(guideline, "<= 2")); !strings.Contains(message(res, "rule_left_out"), `"act"`) {
		t.Errorf("a rule with no data has no warning: %v", res.Warnings)
	}
}
