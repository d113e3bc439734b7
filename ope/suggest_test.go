package ope_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

const higher = "outcomes=[{column: outcome, better: higher}]"

// suggesting returns the options of a quick search.
func suggesting(t testing.TB, holdout float64, settings ...string) ope.SuggestOptions {
	t.Helper()
	study := studyOf(t, append([]string{"repeats=1", "support.form=none"}, settings...)...)
	return ope.SuggestOptions{Options: ope.Options{Study: study}, Holdout: &holdout}
}

func trySuggest(t testing.TB, text string, opt ope.SuggestOptions, guideline ...string) (*ope.Result, error) {
	t.Helper()
	policies := compile(t, guideline...)
	return ope.Suggest(t.Context(), read(t, text, opt.Study, policies...), append(policies, nil)[0], opt)
}

func suggest(t testing.TB, text string, opt ope.SuggestOptions, guideline ...string) *ope.Result {
	t.Helper()
	res, err := trySuggest(t, text, opt, guideline...)
	check(t, err)
	return res
}

// decide applies a guideline to each row.
func decide(t testing.TB, guideline, text string) []policy.Decision {
	t.Helper()
	p := compile(t, guideline)[0]
	decisions, err := p.Apply(t.Context(), read(t, text, ope.Study{}, p), policy.Binding{})
	check(t, err)
	all := make([]policy.Decision, len(decisions.Index))
	for row, at := range decisions.Index {
		all[row] = decisions.Distinct[at]
	}
	return all
}

// advises checks that the suggestion gives nine in ten of the rows what best says. best is "" where anything will do.
func advises(t *testing.T, res *ope.Result, text string, best func(record) string) {
	t.Helper()
	right, all, rows := 0.0, 0.0, records(t, text)
	for row, d := range decide(t, res.Suggestion.Text, text) {
		if want := best(rows[row]); want != "" {
			right, all = right+float64(bit(d.Action.String() == want)), all+1
		}
	}
	if !(right/all >= 0.9) {
		t.Errorf("only %.0f of %.0f rows get the best treatment from\n%s", right, all, res.Suggestion.Text)
	}
}

// crossing writes rows in which B is better by a benefit of 1 where x is above 0, and worse by 1 below.
// Those with a high z get B more often, and fare better under either. cells writes the last columns.
func crossing(header string, n int, cells func(i int, benefit, z float64, rng *rand.Rand) string) string {
	return generate("x,z,treatment,"+header, n, func(i int, rng *rand.Rand) string {
		x, z, treatment, benefit := 2*rng.Float64()-1, 2*rng.Float64()-1, "A", 0.0
		if rng.Float64() < 0.5+0.25*z {
			treatment, benefit = "B", math.Copysign(1, x)
		}
		return fmt.Sprintf("%.3f,%.3f,%s,%s", x, z, treatment, cells(i, benefit, z, rng))
	})
}

func noisy(_ int, benefit, z float64, rng *rand.Rand) string {
	return fmt.Sprintf("%.3f", benefit+z+rng.NormFloat64()/2)
}

func cured(_ int, benefit, z float64, rng *rand.Rand) string {
	return strconv.Itoa(bit(rng.Float64() < 0.5+0.35*benefit+0.1*z))
}

// survived writes a status and a time, with a hazard that benefit lowers, and losses that depend on z.
func survived(_ int, benefit, z float64, rng *rand.Rand) string {
	event, lost := 300*rng.ExpFloat64()*math.Exp(1.3*benefit+0.3*z), min(400, 900*rng.ExpFloat64()*math.Exp(z/2))
	return fmt.Sprintf("%d,%.0f", bit(event <= lost), math.Ceil(min(event, lost)))
}

func bySign(below, above string) func(record) string {
	return func(r record) string { return []string{below, above}[bit(r.number("x") > 0)] }
}

func TestSuggestImprovesEveryKindOfOutcome(t *testing.T) {
	const censored = "outcomes=[{column: died, time: days, horizon: 365, "
	for name, c := range map[string]struct {
		header   string
		cells    func(int, float64, float64, *rand.Rand) string
		settings []string
		lower    bool // B is best where x is below 0
	}{
		"a number":        {"outcome", noisy, []string{higher}, false},
		"lower is better": {"outcome", noisy, []string{"outcomes=[{column: outcome, better: lower}]"}, true},
		"yes or no":       {"outcome", cured, []string{higher}, false},
		"a risk":          {"died,days", survived, []string{censored + "better: lower}]"}, false},
		"time free":       {"died,days", survived, []string{censored + "measure: time_free, better: higher}]"}, false},
		"tiny units": {"outcome", func(_ int, benefit, z float64, rng *rand.Rand) string {
			return fmt.Sprintf("%.12f", 1e-8*(5+benefit+z+rng.NormFloat64()/2))
		}, []string{higher}, false},
		"partly missing": {"outcome", func(i int, benefit, z float64, rng *rand.Rand) string {
			return []string{"", noisy(i, benefit, z, rng)}[bit(rng.Float64() < 0.7-0.2*z)]
		}, []string{higher}, false},
		"repeated ids": {"outcome,id", func(i int, benefit, z float64, rng *rand.Rand) string {
			return fmt.Sprintf("%s,p%d", noisy(i, benefit+math.Sin(float64(i/4)), z, rng), i/4)
		}, []string{higher, "id=id"}, false},
		"supplied propensities": {"outcome,pa,pb", func(i int, benefit, z float64, rng *rand.Rand) string {
			return fmt.Sprintf("%s,%.6f,%.6f", noisy(i, benefit, z, rng), 0.5-0.25*z, 0.5+0.25*z)
		}, []string{higher, "propensity.columns={A: pa, B: pb}"}, false},
	} {
		t.Run(name, func(t *testing.T) {
			text := crossing(c.header, 1600, c.cells)
			res := suggest(t, text, suggesting(t, 0.5, c.settings...))
			best := bySign("A", "B")
			if c.lower {
				best = bySign("B", "A")
			}
			advises(t, res, text, best)
			if s := res.Suggestion; s.Verdict != ope.Better || s.LearnedFrom != 800 || s.TestedOn != 800 {
				t.Errorf("verdict %s, from %d rows and on %d", s.Verdict, s.LearnedFrom, s.TestedOn)
			}
			gainsAddUp(t, res)
		})
	}
}

func gainsAddUp(t *testing.T, res *ope.Result) {
	t.Helper()
	s, total := res.Suggestion, ope.Float(0)
	for _, r := range s.Rules {
		total += r.Gain.Value
	}
	if s.Otherwise != nil {
		total += s.Otherwise.Gain.Value
	}
	want := float64(difference(t, res, s.Policy, s.Baseline, ope.DR).Value)
	near(t, "the sum of the rules' gains", total, want, 1e-9*math.Abs(want))
}

func TestHeldOutOutcomesChangeNoByteOfTheSuggestion(t *testing.T) {
	const rows, firstOutcome = 600, 4
	for name, c := range map[string]struct {
		header, outcomes string
		cells            func(int, float64, float64, *rand.Rand) string
		limits           []ope.Limit
		others           []string // to put in the held-out rows, each in turn
	}{
		"a number":  {"outcome", higher, noisy, nil, []string{"", "1", "-5000.5"}},
		"yes or no": {"outcome", higher, cured, nil, []string{"", "1", "7.5"}},
		"censored":  {"died,days", "outcomes=[{column: died, time: days, horizon: 365, better: lower}]", survived, nil, []string{",", "1,1", "0,9000"}},
		"limited": {"outcome,cost", higher, func(i int, benefit, z float64, rng *rand.Rand) string {
			return noisy(i, benefit, z, rng) + "," + strconv.Itoa(bit(benefit != 0))
		}, []ope.Limit{{Outcome: "cost", Bound: 0.3}}, []string{"0,", "0,1", "0,30"}},
	} {
		t.Run(name, func(t *testing.T) {
			text := crossing("id,"+c.header, rows, func(i int, benefit, z float64, rng *rand.Rand) string {
				return fmt.Sprintf("p%d,%s", i%(rows/3), c.cells(i, benefit, z, rng))
			})
			opt := suggesting(t, 0.5, c.outcomes, "id=id")
			opt.Limits = c.limits
			first, heldOut := suggest(t, text, opt), map[string]int{}
			for _, r := range rowsOf(t, first) {
				heldOut[r["id"]]++
			}
			for id, n := range heldOut {
				if n != 3 {
					t.Fatalf("%d of the 3 rows of %s are held out", n, id)
				}
			}
			if len(heldOut) != rows/6 || !first.Suggestion.Changes() {
				t.Fatalf("%d ids are held out from\n%s", len(heldOut), first.Suggestion.Text)
			}
			for _, other := range c.others {
				lines := strings.Split(strings.TrimSpace(text), "\n")
				for at, line := range lines {
					if cells := strings.Split(line, ","); heldOut[cells[firstOutcome-1]] > 0 {
						lines[at] = strings.Join(append(cells[:firstOutcome], other), ",")
					}
				}
				if again := suggest(t, strings.Join(lines, "\n"), opt).Suggestion.Text; again != first.Suggestion.Text {
					t.Errorf("with %q held out, the file went from\n%s\nto\n%s", other, first.Suggestion.Text, again)
				}
			}
		})
	}
}

// B helps the rows of weight 9 and harms the three times as many of weight 1, and no column tells them apart.
func TestSamplingWeightsChangeTheSuggestion(t *testing.T) {
	text := generate("x,treatment,outcome,w", 1600, func(i int, rng *rand.Rand) string {
		arm, heavy := rng.IntN(2), bit(i%4 == 0)
		return fmt.Sprintf("%.3f,%c,%.3f,%d", rng.Float64(), 'A'+arm, float64(arm*(2*heavy-1))+rng.NormFloat64()/4, 1+8*heavy)
	})
	for setting, best := range map[string]string{"weight=w": "B", "ignore=[w]": "A"} {
		advises(t, suggest(t, text, suggesting(t, 0, higher, setting)), text, func(record) string { return best })
	}
}

func TestSuggestChoosesAmongManyTreatments(t *testing.T) {
	text := generate("x,treatment,outcome", 2400, func(_ int, rng *rand.Rand) string {
		x, arm := 2*rng.Float64()-1, rng.IntN(7)
		return fmt.Sprintf("%.3f,%c,%.3f", x, 'A'+arm, float64(bit(arm == 2+4*bit(x > 0)))+rng.NormFloat64()/2)
	})
	advises(t, suggest(t, text, suggesting(t, 0, higher)), text, bySign("C", "G"))
}

func TestAGuidelineGetsRulesOnlyIfItIsNotAlreadyBest(t *testing.T) {
	const guideline = "treatments A, B\ninput x: number\nrule \"high\": when x > %v give B\notherwise give A"
	text := crossing("outcome", 1600, noisy)
	if s := suggest(t, text, suggesting(t, 0.5, higher), fmt.Sprintf(guideline, 0)).Suggestion; s.Changes() || s.Verdict != ope.Unclear {
		t.Errorf("the best guideline got the verdict %s, and became\n%s", s.Verdict, s.Text)
	}
	res := suggest(t, text, suggesting(t, 0.5, higher), fmt.Sprintf(guideline, 0.6))
	advises(t, res, text, bySign("A", "B"))
	gainsAddUp(t, res)
	near(t, "the gain", difference(t, res, "better", "a", ope.DR).Value, 0.3, 0.1)
}

func TestSuggestionIsTheSameOnOneCore(t *testing.T) {
	text := crossing("outcome", 800, noisy)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	run := func(cores int) string {
		runtime.GOMAXPROCS(cores)
		res := suggest(t, text, suggesting(t, 0.5, higher))
		encoded, err := json.Marshal(res)
		check(t, err)
		return res.Suggestion.Text + string(encoded)
	}
	if one, four := run(1), run(4); one != four {
		t.Errorf("one core gave\n%s\nand four gave\n%s", one, four)
	}
}

func TestSuggestCanBeCancelledAtEveryStage(t *testing.T) {
	opt, stages := suggesting(t, 0.5, higher), 0
	opt.Progress = func(string) { stages++ }
	table := read(t, crossing("outcome", 300, noisy), opt.Study)
	_, err := ope.Suggest(t.Context(), table, nil, opt)
	check(t, err)
	for stop := range stages {
		ctx, cancel := context.WithCancel(t.Context())
		reached := 0
		opt.Progress = func(string) {
			if reached == stop {
				cancel()
			}
			reached++
		}
		if res, err := ope.Suggest(ctx, table, nil, opt); res != nil || !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled at stage %d of %d, and the error is %v", stop, stages, err)
		}
		cancel()
	}
}
