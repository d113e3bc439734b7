package validate

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/cohort"
)

// The simulated treatments.
const (
	armA = iota
	armB
	armC
	arms
)

func armName(arm int) string { return string(rune('A' + arm)) }

// A visit is one row's covariates. Age, diabetes and renal belong to the patient.
type visit struct {
	age, severity   float64
	diabetes, renal bool
	ward            string
}

func drawPatient(rng *rand.Rand) visit {
	v := visit{age: math.Round(18 + 36*(rng.Float64()+rng.Float64()))}
	v.diabetes = rng.Float64() < logistic(-1+0.5*v.standardizedAge())
	v.renal = rng.Float64() < logistic(-2.3+0.4*v.standardizedAge()+0.6*indicator(v.diabetes))
	return v
}

// nextVisit returns another visit by the same patient.
func (v visit) nextVisit(rng *rand.Rand) visit {
	v.severity = math.Round(10*(0.3*v.standardizedAge()+0.95*rng.NormFloat64())) / 10
	switch u := rng.Float64(); {
	case u < logistic(-1.8+0.7*v.severity):
		v.ward = "acute"
	case u < 0.65:
		v.ward = "general"
	default:
		v.ward = "clinic"
	}
	return v
}

// standardizedAge is age in standard deviations from its mean.
func (v visit) standardizedAge() float64 { return (v.age - 54) / 15 }

// propensities sends the sick to C. Overlap fails in two ways: A is all but barred by renal
// disease, and B fades out as severity rises.
func (v visit) propensities() [arms]float64 {
	z, s := v.standardizedAge(), v.severity
	severe := max(0, s-0.5)
	odds := [arms]float64{
		armA: math.Exp(0.4 - 0.3*z - 0.35*s - 4*indicator(v.renal) + 0.4*indicator(v.ward == "clinic")),
		armB: math.Exp(0.2 + 0.2*z - 0.15*z*z - 0.2*s - 0.9*severe*severe + 0.3*indicator(v.diabetes)),
		armC: math.Exp(0.3*s + 0.4*indicator(v.ward == "acute") + 0.25*s*indicator(v.diabetes)),
	}
	total := odds[armA] + odds[armB] + odds[armC]
	return [arms]float64{odds[armA] / total, odds[armB] / total, odds[armC] / total}
}

// prognosis is the score behind both outcomes. Each treatment suits different patients.
func (v visit) prognosis(arm int) float64 {
	z, s := v.standardizedAge(), v.severity
	effect := [arms]float64{armA: 0.3*s + 1.2*indicator(v.renal), armB: -0.3 - 0.2*z, armC: 0.2 - 0.3*s}
	return 0.3*z + 0.15*z*z + 0.7*s + 0.4*max(0, s) + 0.4*indicator(v.diabetes) + 0.3*z*indicator(v.diabetes) +
		0.5*indicator(v.renal) + 0.4*indicator(v.ward == "acute") + effect[arm]
}

// recorded is the chance that an outcome with gaps is recorded. The sick are lost more often.
func (v visit) recorded(arm int) float64 {
	return logistic(1.3 - 0.6*v.severity - 0.3*v.standardizedAge() - 0.4*indicator(arm == armB))
}

// A measure is a kind of outcome.
type measure int

const (
	failure measure = iota // yes/no
	days                   // skewed, with a spread that grows with its mean
	measures
)

func (m measure) String() string { return [measures]string{"yes/no", "continuous"}[m] }

// mean returns the true mean outcome under a treatment.
func (m measure) mean(v visit, arm int) float64 {
	if m == failure {
		return logistic(v.prognosis(arm) - 1.3)
	}
	return 6 * math.Exp(0.25*v.prognosis(arm))
}

// draw turns standard normal noise into an outcome that rises with it and has the true mean μ:
// 1[1 − Φ(noise) < μ] for yes/no, and the log-normal μ·exp(σ·noise − σ²/2) otherwise.
func (m measure) draw(v visit, arm int, noise float64) float64 {
	if m == failure {
		return indicator(distuv.UnitNormal.Survival(noise) < m.mean(v, arm))
	}
	const spread = 0.4
	return m.mean(v, arm) * math.Exp(spread*noise-spread*spread/2)
}

// pick draws a treatment: the first whose cumulative propensity exceeds the uniform u.
func pick(propensities [arms]float64, u float64) int {
	for arm, p := range propensities[:arms-1] {
		u -= p
		if u < 0 {
			return arm
		}
	}
	return arms - 1
}

// correlatedNormal returns ρ·shared + √(1 − ρ²)·Z, a standard normal whose correlation with shared is ρ.
func correlatedNormal(rng *rand.Rand, shared, rho float64) float64 {
	return rho*shared + math.Sqrt(1-rho*rho)*rng.NormFloat64()
}

func drawVisits(rng *rand.Rand, n int) []visit {
	visits := make([]visit, n)
	for i := range visits {
		visits[i] = drawPatient(rng).nextVisit(rng)
	}
	return visits
}

// tabulate returns a table of the visits' covariates and of more columns.
func tabulate(visits []visit, more ...*cohort.Column) (*cohort.Table, error) {
	n := len(visits)
	age, severity := make([]float64, n), make([]float64, n)
	diabetes, renal, ward := make([]bool, n), make([]bool, n), make([]string, n)
	for i, v := range visits {
		age[i], severity[i], diabetes[i], renal[i], ward[i] = v.age, v.severity, v.diabetes, v.renal, v.ward
	}
	return cohort.New("simulated", append([]*cohort.Column{
		cohort.Numbers("age", age), cohort.Numbers("severity", severity),
		cohort.Flags("diabetes", diabetes), cohort.Flags("renal", renal), cohort.Categories("ward", ward),
	}, more...)...)
}

// Each purpose has its own stream of random numbers, so that no two share a patient.
const (
	freshStream = iota
	separateStream
	clusteredStream
	confoundedStream
	unseenStream
	thinningStream
	hardStream
	anyOfStream
	deepStream
	wardStream
	followUpStream
	negativeStream
	surveyStream
	shortStream
	harmStream
	blindStream
)

func newRandom(seed, stream uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, stream)) }

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
