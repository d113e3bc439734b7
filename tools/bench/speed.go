package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

const againstPlain = "Against the plain run"

func (b *bench) evaluate(s stem, flags ...string) []string {
	return append([]string{b.ope, "evaluate", b.guideline, s.csv(), "--format", "json"}, flags...)
}

func (u usage) result() (*ope.Result, error) {
	res := new(ope.Result)
	return res, json.Unmarshal(u.output, res)
}

// plain returns the plain cohort, and what evaluating the guideline on it takes.
func (b *bench) plain(ctx context.Context) (stem, usage, error) {
	s, err := b.cohort(ctx, b.rows, 1)
	if err != nil {
		return s, usage{}, err
	}
	if b.reference == nil {
		u, err := measure(ctx, b.repeats, b.evaluate(s)...)
		if err != nil {
			return s, u, err
		}
		b.reference = &u
	}
	return s, *b.reference, nil
}

// againstBaseline times ope and the scikit-learn script. It also runs ope without support rules, so
// that the two log-losses are of the same rows.
func (b *bench) againstBaseline(ctx context.Context) (*experiment.Table, error) {
	s, plain, err := b.plain(ctx)
	if err != nil {
		return nil, err
	}
	everyone, err := measure(ctx, b.repeats, b.evaluate(s, "--set", "support.form=none")...)
	if err != nil {
		return nil, err
	}
	res, err := everyone.result()
	if err != nil {
		return nil, err
	}
	table := usageTable(againstPlain, "Held-out log-loss, all rows")
	table.Add(plain.cells("`ope evaluate`", plain.times(plain), unmeasured)...)
	table.Add(everyone.cells("with `support.form=none`", everyone.times(plain), experiment.Fixed(float64(res.Propensity.LogLoss), 4))...)
	if _, err := execute(ctx, b.python, "-c", "import sklearn, pandas"); err != nil {
		log.Printf("the scikit-learn script was not run: name a Python that has scikit-learn and pandas with -python\n%v", err)
		return table, nil
	}
	script := filepath.Join("tools", "bench", "sklearn_baseline.py")
	baseline, err := execute(ctx, b.python, script, s.csv())
	if err != nil {
		return nil, err
	}
	var printed struct {
		LogLoss float64 `json:"log_loss"`
	}
	if err := json.Unmarshal(baseline.output, &printed); err != nil {
		return nil, fmt.Errorf("reading what %s printed: %w", script, err)
	}
	table.Add(baseline.cells("scikit-learn script", baseline.times(plain), experiment.Fixed(printed.LogLoss, 4))...)
	return table, nil
}

// A job is a named command to time.
type job struct {
	name    string
	command []string
}

func (b *bench) timed(ctx context.Context, repeats int, plain usage, jobs ...job) (*experiment.Table, error) {
	table := usageTable(againstPlain)
	for _, j := range jobs {
		u, err := measure(ctx, repeats, j.command...)
		if err != nil {
			return nil, err
		}
		table.Add(u.cells(j.name, u.times(plain))...)
	}
	return table, nil
}

// shapes times the plain run with more guidelines, rows, covariates or treatments, one at a time.
func (b *bench) shapes(ctx context.Context) (*experiment.Table, error) {
	long, err := b.cohort(ctx, 10*b.rows, 1)
	if err != nil {
		return nil, err
	}
	wide, err := b.widened(ctx, 10)
	if err != nil {
		return nil, err
	}
	twenty, err := b.withTreatments(ctx, 20)
	if err != nil {
		return nil, err
	}
	s, plain, err := b.plain(ctx)
	if err != nil {
		return nil, err
	}
	compare := []string{b.ope, "compare", "--format", "json", b.guideline}
	for _, name := range []string{"nitrofurantoin_first", "fluoroquinolone_first", "tour"} {
		compare = append(compare, filepath.Join("examples", name+".pol"))
	}
	return b.timed(ctx, b.repeats, plain,
		job{"`ope compare` of four guidelines", append(compare, s.csv())},
		job{"10 times the rows: " + words.Count(10*b.rows), b.evaluate(long)},
		job{"10 times the covariates", b.evaluate(wide)},
		job{"20 treatments", b.evaluate(twenty)},
	)
}

func (b *bench) huge(ctx context.Context) (*experiment.Table, error) {
	s, err := b.cohort(ctx, 100*b.rows, 1)
	if err != nil {
		return nil, err
	}
	_, plain, err := b.plain(ctx)
	if err != nil {
		return nil, err
	}
	defer os.Remove(b.rowsFile())
	return b.timed(ctx, 1, plain,
		job{"100 times the rows: " + words.Count(100*b.rows), b.evaluate(s)},
		job{"the same, with `--rows`", b.evaluate(s, "--rows", b.rowsFile())},
		job{"`ope apply` on those rows", []string{b.ope, "apply", b.guideline, s.csv()}},
	)
}

// rowsFile is where a run writes its --rows output.
func (b *bench) rowsFile() string { return filepath.Join(b.dir, "rows.csv") }
