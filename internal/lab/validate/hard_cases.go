package validate

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/opekit/opekit/cohort"
)

// A hardCase has confounding that is wholly recorded, but in a form that models fit badly.
// Treatment does nothing, so the true B − A is zero on any region.
type hardCase struct {
	name string
	rows int
	draw func(rng *rand.Rand, n int) hardCohort
}

type hardCohort struct {
	covariates []*cohort.Column
	logOdds    []float64 // of getting B
	y          []float64
}

func hardCases() []hardCase {
	return []hardCase{
		{"Kang and Schafer", 1000, kangSchafer(continuous(1))},
		{"Kang and Schafer", 5000, kangSchafer(continuous(1))},
		{"Kang and Schafer, yes/no", 5000, kangSchafer(yesNo)},
		{"A three-way product", 3000, threeWay},
		{"Body-mass index", 2000, bodyMass},
		{"Creatinine clearance", 2000, clearance},
		{"A points score", 3000, pointsScore(continuous(36))},
		{"A points score, yes/no", 3000, pointsScore(yesNo)},
		{"Costs that multiply", 3000, costs},
		{"40 laboratory values", 2000, laboratory},
		{"50 sites", 1500, sites(50)},
		{"300 sites", 3000, sites(300)},
		{"1,000 sites", 3000, sites(1000)},
		{"300 rare flags", 1000, rareFlags(continuous(36))},
		{"300 rare flags", 3000, rareFlags(continuous(36))},
		{"300 rare flags, yes/no", 3000, rareFlags(yesNo)},
	}
}

// A response turns a score of about unit spread into an outcome.
type response func(rng *rand.Rand, score float64) float64

func continuous(noise float64) response {
	return func(rng *rand.Rand, score float64) float64 { return 210 + 36*score + noise*rng.NormFloat64() }
}

func yesNo(rng *rand.Rand, score float64) float64 {
	return indicator(rng.Float64() < logistic(2*score-1))
}

// fromNumbers draws n rows of numeric covariates.
func fromNumbers(n int, row func() (x []float64, logOdds, y float64)) hardCohort {
	var c hardCohort
	var columns [][]float64
	for range n {
		x, logOdds, y := row()
		if columns == nil {
			columns = make([][]float64, len(x))
		}
		for j, v := range x {
			columns[j] = append(columns[j], v)
		}
		c.logOdds, c.y = append(c.logOdds, logOdds), append(c.y, y)
	}
	for j, values := range columns {
		c.covariates = append(c.covariates, cohort.Numbers("x"+strconv.Itoa(j+1), values))
	}
	return c
}

func normals(rng *rand.Rand, n int) []float64 {
	z := make([]float64, n)
	for j := range z {
		z[j] = rng.NormFloat64()
	}
	return z
}

// kangSchafer is the test case of Kang and Schafer (2007): both models are linear in four normals,
// of which only non-linear functions are recorded.
func kangSchafer(respond response) func(*rand.Rand, int) hardCohort {
	return func(rng *rand.Rand, n int) hardCohort {
		return fromNumbers(n, func() ([]float64, float64, float64) {
			z := normals(rng, 4)
			cubed, squared := z[0]*z[2]/25+0.6, z[1]+z[3]+20
			x := []float64{math.Exp(z[0] / 2), z[1]/(1+math.Exp(z[0])) + 10, cubed * cubed * cubed, squared * squared}
			return x, -z[0] + 0.5*z[1] - 0.25*z[2] - 0.1*z[3], respond(rng, (27.4*z[0]+13.7*(z[1]+z[2]+z[3]))/36)
		})
	}
}

// threeWay records the confounder only times two other covariates, one of which flips its sign.
func threeWay(rng *rand.Rand, n int) hardCohort {
	return fromNumbers(n, func() ([]float64, float64, float64) {
		z := normals(rng, 3)
		return []float64{z[0], z[1], z[2] * z[0] * math.Exp(z[1])}, 0.7 * z[2], continuous(18)(rng, z[2]+z[0])
	})
}

// bodyMass records height and weight. Treatment turns on their index, and the outcome is U-shaped in it.
func bodyMass(rng *rand.Rand, n int) hardCohort {
	return fromNumbers(n, func() ([]float64, float64, float64) {
		z := normals(rng, 4)
		height, index := math.Round(170+10*z[0])/100, 27*math.Exp(0.18*z[1])
		x := []float64{height, math.Round(index * height * height), math.Round(60 + 12*z[2]), z[3]}
		return x, 2.5*logistic(index-30) - 1 + 0.3*z[2], continuous(10)(rng, 0.5*z[1]+0.35*z[1]*z[1]+0.4*z[2])
	})
}

// clearance records age, weight, sex and creatinine. Both models turn on their Cockcroft–Gault formula.
func clearance(rng *rand.Rand, n int) hardCohort {
	return fromNumbers(n, func() ([]float64, float64, float64) {
		age, weight, female := math.Round(30+60*rng.Float64()), math.Round(75*math.Exp(0.2*rng.NormFloat64())), float64(rng.IntN(2))
		creatinine := math.Round(100*math.Exp(0.35*rng.NormFloat64())) / 100
		ml := (140 - age) * weight * (1 - 0.15*female) / (72 * creatinine)
		return []float64{age, weight, female, creatinine}, 2.5*logistic((60-ml)/6) - 1, continuous(8)(rng, math.Sqrt(max(90-ml, 0))/3)
	})
}

// pointsScore gives points to each of six signs for being too high or too low, and treats from a total on.
func pointsScore(respond response) func(*rand.Rand, int) hardCohort {
	return func(rng *rand.Rand, n int) hardCohort {
		return fromNumbers(n, func() ([]float64, float64, float64) {
			z, points := normals(rng, 6), 0.0
			for _, v := range z {
				points += indicator(math.Abs(v) > 1) + indicator(math.Abs(v) > 1.6)
			}
			return z, 2*indicator(points >= 3) - 1, respond(rng, (points-2.5)/2)
		})
	}
}

// costs has eight covariates, each of which multiplies a skewed outcome.
func costs(rng *rand.Rand, n int) hardCohort {
	return fromNumbers(n, func() ([]float64, float64, float64) {
		z, score := normals(rng, 8), 0.0
		for _, v := range z {
			score += v / math.Sqrt(8)
		}
		return z, 0.8 * score, 1000 * math.Exp(0.7*score+0.25*rng.NormFloat64())
	})
}

// laboratory has many noisy, skewed measures of one illness. Both models turn on their mean.
func laboratory(rng *rand.Rand, n int) hardCohort {
	return fromNumbers(n, func() ([]float64, float64, float64) {
		x, illness, score := normals(rng, 40), rng.NormFloat64(), 0.0
		for j := range x {
			v := 0.5*illness + 0.87*x[j]
			x[j], score = math.Exp(0.5*v), score+v/20
		}
		return x, 0.8 * score, continuous(20)(rng, score)
	})
}

// sites has one category, each of whose levels has a random effect on both treatment and outcome.
func sites(count int) func(*rand.Rand, int) hardCohort {
	return func(rng *rand.Rand, n int) hardCohort {
		siteEffect := normals(rng, count)
		var names []string
		c := fromNumbers(n, func() ([]float64, float64, float64) {
			z, site := normals(rng, 3), rng.IntN(count)
			names = append(names, "site "+strconv.Itoa(site))
			return z, 0.7*siteEffect[site] + 0.4*z[0], continuous(36)(rng, 0.6*siteEffect[site]+0.5*z[0]+0.3*z[1])
		})
		c.covariates = append(c.covariates, cohort.Categories("site", names))
		return c
	}
}

// rareFlags has diagnoses of 2% each, of which some harm and some protect.
func rareFlags(respond response) func(*rand.Rand, int) hardCohort {
	return func(rng *rand.Rand, n int) hardCohort {
		c := hardCohort{logOdds: make([]float64, n), y: make([]float64, n)}
		for j, effect := range normals(rng, 300) {
			column, has := drawFlag(rng, "history"+strconv.Itoa(j+1), n, 0.02)
			c.covariates = append(c.covariates, column)
			for i := range has {
				c.logOdds[i] += 0.3 * effect * indicator(has[i])
			}
		}
		for i, score := range c.logOdds {
			c.y[i] = respond(rng, score)
		}
		return c
	}
}
