package wording_test

import (
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func guideline(t *testing.T, name, head string) *policy.Policy {
	t.Helper()
	p, err := policy.Compile(name+".pol", []byte(head+"\notherwise give usual care\n"), policy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func clinical() wording.Lexicon {
	given := map[string]wording.Name{"EGFR": {"kidney function", "mL/min"}, "hx renal": {Name: "kidney\ndisease"}, "a": {Name: "age"}}
	return wording.NewLexicon("", given, []string{"egfr", "hx renal", "a", "age"}, nil, nil)
}

func TestColumnsStayApart(t *testing.T) {
	for column, want := range map[string]string{"egfr": "kidney function", "HX RENAL": "kidney disease", "a": "age (a)", "age": "age"} {
		expect(t, clinical().Column(column).Name, want)
	}
}

func TestTitlesAndLabels(t *testing.T) {
	l := wording.NewLexicon("", nil, nil, []*policy.Policy{
		guideline(t, "a", "guideline \"Own\"\ntreatments N \"Nitro\", `S, T` \"Sulfa\", X \"Same\", Y \"Same\", D \"One\", `50` \"Fifty\""),
		guideline(t, "b", "guideline \"Shared\"\ntreatments D \"Another\""),
		guideline(t, "c", "guideline \"shared\""),
		guideline(t, "d", "guideline \"Usual care\""),
	}, []string{"n", "X", "Y", "N, other"})
	for name, want := range map[string]string{"a": "Own", "b": "b", "c": "c", "d": "d", "usual care": "usual care"} {
		expect(t, l.Policy(name), want)
	}
	for action, want := range map[string]string{
		"n": "Nitro", "S, T": "Sulfa", "X": "Same (X)", "D": "D", "N, other": "N, other", "usual care": "usual care",
		"50% N, 50% (any of `S, T`, `50`)": "50% Nitro, 50% (any of Sulfa, Fifty)",
		"usual care except N, Z":           "usual care except Nitro, Z",
	} {
		expect(t, l.Treatment(action), want)
	}
}

func TestPlainWords(t *testing.T) {
	type all = []overlap.Condition
	number := func(op overlap.Op, v float64) overlap.Condition { return overlap.Condition{Op: op, Number: v} }
	egfr := wording.Covariate{Column: "egfr", Kind: cohort.Number, Min: 0, Max: 150}
	renal := wording.Covariate{Column: "hx renal", Kind: cohort.Flag}
	ward := wording.Covariate{Column: "ward", Kind: cohort.Category, Levels: []string{"er", "icu", "home"}}
	test := func(c wording.Covariate, alternatives ...all) wording.Test { return wording.NewTest(c, alternatives) }
	for want, test := range map[string]wording.Test{
		"kidney function under 30 mL/min":                      test(egfr, all{number(overlap.Less, 30)}),
		"kidney function at least 30 mL/min or not recorded":   test(egfr, all{number(overlap.Less, 30)}).Not(),
		"kidney function from 30 to under 60 mL/min":           test(egfr, all{number(overlap.AtLeast, 30), number(overlap.Less, 60)}),
		"kidney function over 30 but at most 60 mL/min":        test(egfr, all{number(overlap.Greater, 30), number(overlap.AtMost, 60)}),
		"kidney function at most 30 mL/min or over 120 mL/min": test(egfr, all{number(overlap.AtMost, 30)}, all{number(overlap.Greater, 120)}),
		"kidney function exactly 0 mL/min":                     test(egfr, all{number(overlap.AtMost, 0)}),
		"kidney function not recorded":                         test(egfr, all{{Op: overlap.IsMissing}}),
		"no kidney disease":                                    test(renal, all{{Op: overlap.IsFalse}}),
		"kidney disease or not recorded":                       test(renal, all{{Op: overlap.IsFalse}}).Not(),
		`ward is not "icu"`:                                    test(ward, all{{Op: overlap.NotEqual, Level: "icu"}}),
		"seen before 1970-01-11":                               test(wording.Covariate{Column: "seen", Kind: cohort.Date}, all{number(overlap.Less, 10)}),
	} {
		expect(t, clinical().Say([]wording.Test{test})[0], want)
	}
	for name, want := range map[string]string{
		"pregnant": "not pregnant", "on dialysis": "not on dialysis", "complicated diabetes": "no complicated diabetes", "GI bleed": "no GI bleed",
		"sex": "sex is 0", "smoking status": "smoking status is 0", "no allergy": `not "no allergy"`,
	} {
		expect(t, wording.Flag(name, false), want)
	}
}

func TestNoticesKeepWhatIsTyped(t *testing.T) {
	say := func(n notice.Notice) string { return clinical().Notice(n, "episode").String() }
	egfr := notice.Column("egfr")
	expect(t, say(notice.Warn("", "%q is odd in %s: `ignore: [%s]`.", egfr, notice.Patients(2), notice.Name("egfr"))),
		"\"kidney function\" is odd in 2 episodes: `ignore: [egfr]`.")
	expect(t, say(notice.Warn("", "List %q under `ignore`.", egfr)), "List \"kidney function\" under `ignore`. In the study file, \"kidney function\" is egfr.")
	expect(t, say(notice.Note("", "%q was read.", egfr)), `"egfr" was read.`)
	expect(t, say(notice.Warn("", "%s", notice.Condition("egfr < 3 and not `hx renal` and x = \"egfr\""))), `kidney function < 3 and not kidney disease and x = "egfr"`)
}
