// Package simulate invents cohorts of urinary tract infections whose true propensities and risks are
// known. There are two designs: [Cohort], the example's, and [LargeCohort], the benchmarks'. In both,
// treatment and outcome depend on recorded columns alone, so there is no hidden confounding.
// [Events] invents the dated records from which such a cohort is built.
// Prescribing and outcomes are made up, and no clinical conclusion follows from them.
//
// The manual's figures rest on the exact rows, so the order of the random draws must not change.
package simulate

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"github.com/opekit/opekit/internal/safe"
)

// Drugs are the treatments. The last two are the second-line drugs.
var Drugs = [4]string{"NIT", "SXT", "CIP", "LVX"}

const (
	nit = iota
	sxt
	cip
	lvx
)

// Study is the study file of either design.
const Study = `treatment: prescription
id: patient_id
outcomes:
  - {column: failure, better: lower}
  - {column: second_line, better: lower}
`

// A Sample is a number of patients from one design. They are drawn as they are written, so a sample
// of any size takes little memory.
type Sample struct {
	rows     int
	seed     uint64
	idFormat string
	header   string // the covariates' names, joined by commas
	draw     func(random) patient
}

// A patient is one row's covariates, and the two models that give its treatment and outcome.
type patient struct {
	cells       string     // the covariates, joined by commas
	preference  [4]float64 // drug d is given with probability exp(preference[d]) ÷ Σ exp(preference)
	failureOdds [4]float64 // the log-odds of failure under each drug
}

// WriteCSV writes what a hospital would have: the id, covariates, treatment and two outcomes.
func WriteCSV(w io.Writer, s Sample) error { return s.Write(w, io.Discard) }

// WriteFiles writes the cohort to stem.csv, each patient's true propensity (p_) and risk of failure
// (mu_) for each drug to stem.truth.csv, and last the study file to stem.yaml.
func WriteFiles(ctx context.Context, stem string, s Sample) error {
	err := safe.WriteFile(ctx, stem+".csv", func(cohort io.Writer) error {
		return safe.WriteFile(ctx, stem+".truth.csv", func(truth io.Writer) error { return s.Write(cohort, truth) })
	})
	if err != nil {
		return err
	}
	return safe.WriteFile(ctx, stem+".yaml", func(w io.Writer) error {
		_, err := io.WriteString(w, Study)
		return err
	})
}

// Write writes the cohort and its truth, as [WriteFiles] does.
func (s Sample) Write(cohortFile, truthFile io.Writer) error {
	cohort, truth := bufio.NewWriter(cohortFile), bufio.NewWriter(truthFile) // each keeps its first error for Flush
	fmt.Fprintf(cohort, "patient_id,%s,prescription,failure,second_line\n", s.header)
	fmt.Fprintln(truth, "patient_id,p_NIT,p_SXT,p_CIP,p_LVX,mu_NIT,mu_SXT,mu_CIP,mu_LVX")
	rng := random{rand.New(rand.NewPCG(s.seed, 0))}
	for i := range s.rows {
		id, p := fmt.Sprintf(s.idFormat, i+1), s.draw(rng)
		var e, mu [4]float64
		total := 0.0
		for d := range Drugs {
			total += math.Exp(p.preference[d])
		}
		for d := range Drugs {
			e[d], mu[d] = math.Exp(p.preference[d])/total, logistic(p.failureOdds[d])
		}
		drug := rng.pick(e[:])
		failed := rng.chance(mu[drug])
		fmt.Fprintf(truth, "%s,%.6f,%.6f,%.6f,%.6f,%.6f,%.6f,%.6f,%.6f\n", id, e[0], e[1], e[2], e[3], mu[0], mu[1], mu[2], mu[3])
		if _, err := fmt.Fprintf(cohort, "%s,%s,%s,%g,%g\n", id, p.cells, Drugs[drug], one(failed), one(drug >= cip)); err != nil {
			return err
		}
	}
	return errors.Join(cohort.Flush(), truth.Flush())
}

type random struct{ *rand.Rand }

// chance is true with probability p.
func (r random) chance(p float64) bool { return r.Float64() < p }

// pick returns i with probability shares[i].
func (r random) pick(shares []float64) int {
	u := r.Float64()
	for i, share := range shares {
		u -= share
		if u < 0 {
			return i
		}
	}
	return len(shares) - 1
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
