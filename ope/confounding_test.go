package ope_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// confounded writes a cohort in which a score drives both treatment and outcome, and A does nothing.
func confounded(header string, n int, draw func(rng *rand.Rand) (cells string, score float64)) string {
	return generate(header+",treatment,outcome", n, func(_ int, rng *rand.Rand) string {
		cells, score := draw(rng)
		return fmt.Sprintf("%s,%c,%.3f", cells, 'B'-bit(rng.Float64() < logistic(0.7*score)), score+rng.NormFloat64())
	})
}

// effectOf gives a site, a prescriber or a flag the same standard normal each time.
func effectOf(k int) float64 { return rand.New(rand.NewPCG(uint64(k), 1)).NormFloat64() }

// rareFlags is confounded by 300 flags, each of which 2% of patients have.
func rareFlags(rows int, effect func(flag int) float64) string {
	const flags, share = 300, 0.02
	names := make([]string, flags)
	for j := range names {
		names[j] = fmt.Sprint("f", j)
	}
	return confounded(strings.Join(names, ","), rows, func(rng *rand.Rand) (string, float64) {
		cells, score := make([]string, flags), 0.0
		for j := range cells {
			x := bit(rng.Float64() < share)
			cells[j], score = fmt.Sprint(x), score+(float64(x)-share)*effect(j)
		}
		return strings.Join(cells, ","), score / math.Sqrt(flags*share)
	})
}

func alternating(flag int) float64 { return float64(2*(flag%2) - 1) }

func sites(rows, count int) string {
	return confounded("site", rows, func(rng *rand.Rand) (string, float64) {
		site := rng.IntN(count)
		return fmt.Sprint("site ", site), effectOf(site)
	})
}

// In none of these does any one column show much effect alone.
func TestConfoundersThatNoOneColumnShows(t *testing.T) {
	for name, text := range map[string]string{
		"a change in weight": confounded("before,now", 3000, func(rng *rand.Rand) (string, float64) {
			before, loss := 80+15*rng.NormFloat64(), rng.NormFloat64()
			return fmt.Sprintf("%.2f,%.2f", before, before-loss), loss
		}),
		"a slope for each site": confounded("site,x", 5000, func(rng *rand.Rand) (string, float64) {
			site, x := rng.IntN(30), rng.NormFloat64()
			return fmt.Sprintf("site %d,%.3f", site, x), x * effectOf(site)
		}),
		"a test that was not ordered": confounded("lab,x", 3000, func(rng *rand.Rand) (string, float64) {
			lab, x := rng.NormFloat64(), rng.NormFloat64()
			if rng.IntN(3) == 0 {
				return fmt.Sprintf(",%.3f", x), x
			}
			return fmt.Sprintf("%.3f,%.3f", lab, x), lab - x/2
		}),
		"many diagnoses":      rareFlags(4000, func(int) float64 { return 1 }),
		"flags of both signs": rareFlags(4000, alternating),
		"many small sites":    sites(4000, 400),
	} {
		res := compare(t, text, studyOf(t, "support.form=none"), giveA)
		d := difference(t, res, "a", ope.UsualCare, ope.DR)
		near(t, name, d.Value, 0, 2.5*float64(d.SE))
		if warning := message(res, "residual_confounding") + message(res, "many_covariates") + message(res, "steep_adjustment"); warning != "" {
			t.Errorf("%s: %s", name, warning)
		}
	}
}

func TestConfoundingThatIsLeftIsWarnedOf(t *testing.T) {
	coded := func(format string) string {
		return confounded("code", 4000, func(rng *rand.Rand) (string, float64) {
			code := rng.IntN(200)
			return fmt.Sprintf(format, 7919*code%1000), effectOf(code)
		})
	}
	for name, c := range map[string]struct{ text, want string }{
		"long codes":    {coded("1%03d000000"), `"code"`},
		"decimal codes": {coded("250.%03d"), `"code"`},
		"outcomes missing by site": {generate("site,treatment,outcome", 4000, func(_ int, rng *rand.Rand) string {
			site, outcome := rng.IntN(600), ""
			if rng.Float64() < logistic(1+1.2*effectOf(site)) {
				outcome = fmt.Sprint(effectOf(site) + rng.NormFloat64())
			}
			return fmt.Sprintf("site %d,%c,%s", site, 'A'+rng.IntN(2), outcome)
		}), "having the outcome recorded"},
	} {
		if res := compare(t, c.text, studyOf(t, "support.form=none"), giveA); !strings.Contains(message(res, "residual_confounding"), c.want) {
			t.Errorf("%s: warnings %v", name, res.Warnings)
		}
	}
}

func TestTooManyCovariatesAreWarnedOf(t *testing.T) {
	for want, text := range map[string]string{"yes/no covariates": rareFlags(1000, alternating), `levels of "site"`: sites(3000, 900)} {
		if res := compare(t, text, studyOf(t, "support.form=none"), giveA); !strings.Contains(message(res, "many_covariates"), want) {
			t.Errorf("%s: warnings %v", want, res.Warnings)
		}
	}
}

// Both outcomes have little noise and much confounding, but the models can fit a sum exactly.
func TestCovariatesThatActTogetherAreWarnedOf(t *testing.T) {
	for _, tangled := range []bool{false, true} {
		text := generate("a,b,c,treatment,outcome", 3000, func(_ int, rng *rand.Rand) string {
			a, b, score := math.Round(3*rng.NormFloat64()), math.Round(3*rng.NormFloat64()), rng.NormFloat64()
			c := math.Round(10 * score)
			if tangled {
				c = score * (a + 0.5) * math.Exp(b/3)
			}
			return fmt.Sprintf("%v,%v,%v,%c,%v", a, b, c, 'B'-bit(rng.Float64() < logistic(0.7*score)), score+a/3+0.1*rng.NormFloat64())
		})
		if res := compare(t, text, studyOf(t, "support.form=none"), giveA); strings.Contains(message(res, "residual_confounding"), "act together") != tangled ||
			!tangled && message(res, "steep_adjustment") != "" {
			t.Errorf("tangled is %v, and the warnings are %v", tangled, res.Warnings)
		}
	}
}

func TestAGroupWhoseOutcomeIsNeverRecorded(t *testing.T) {
	text := generate("f,g,treatment,outcome", 10_000, func(_ int, rng *rand.Rand) string {
		f, g, isA, outcome := rng.IntN(10) == 0, rng.IntN(10) == 0, rng.IntN(2) == 0, fmt.Sprint(bit(rng.IntN(20) == 0))
		if f && g && isA || rng.IntN(10) == 0 {
			outcome = ""
		}
		return fmt.Sprintf("%d,%d,%c,%s", bit(f), bit(g), 'B'-bit(isA), outcome)
	})
	if res := compare(t, text, studyOf(t, "support.form=none"), giveA); !strings.Contains(message(res, "unseen"), "had the outcome recorded") {
		t.Errorf("warnings: %v", res.Warnings)
	}
}

// The 20 unseen rows are nothing beside the value's standard error, but much beside the difference's.
func TestUnseenRowsAreWeighedAgainstTheDifference(t *testing.T) {
	text := generate("k,pa,treatment,outcome", 20_000, func(i int, rng *rand.Rand) string {
		pa := 0.8
		if i%1000 == 0 {
			pa = 0.001
		}
		return fmt.Sprintf("%d,%v,%c,%d", bit(i%25 == 0), pa, 'B'-bit(rng.Float64() < pa), bit(rng.IntN(3) == 0))
	})
	res := compare(t, text, studyOf(t, randomised...), "treatments A input k: flag when k give A otherwise give usual care")
	if message(res, "unseen") == "" {
		t.Errorf("warnings: %v", res.Warnings)
	}
}
