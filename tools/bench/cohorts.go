package main

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/internal/safe"
)

const treatmentColumn = "prescription"

// A stem is the path of a cohort's files, less their extensions. The simulator writes the id
// first, then the covariates, then the treatment and the outcomes.
type stem string

func (s stem) csv() string   { return string(s) + ".csv" }
func (s stem) truth() string { return string(s) + ".truth.csv" }
func (s stem) study() string { return string(s) + ".yaml" }

// cached calls write unless an earlier run wrote the cohort. The study file is written last, so if
// it exists the cohort is complete.
func (b *bench) cached(name string, write func(stem) error) (stem, error) {
	s := stem(filepath.Join(b.dir, "uti-"+name))
	if _, err := os.Stat(s.study()); err == nil {
		return s, nil
	}
	log.Print("writing ", s.csv())
	if err := write(s); err != nil {
		return s, err
	}
	return s, os.WriteFile(s.study(), []byte(simulate.Study), 0o600)
}

func (b *bench) cohort(ctx context.Context, rows, seed int) (stem, error) {
	return b.cached(fmt.Sprintf("%d-%d", rows, seed), func(s stem) error {
		return simulate.WriteFiles(ctx, string(s), simulate.LargeCohort(rows, uint64(seed)))
	})
}

// widened returns the plain cohort with the covariates of other seeds beside its own.
func (b *bench) widened(ctx context.Context, times int) (stem, error) {
	return b.rewritten(ctx, "wide", times, func(header bool, lines [][]string, treatment int) []string {
		line := slices.Clone(lines[0])
		for k, other := range lines[1:] {
			for _, cell := range other[1:treatment] {
				if header {
					cell = fmt.Sprintf("%s_%d", cell, k+2)
				}
				line = append(line, cell)
			}
		}
		return line
	})
}

// withTreatments returns the plain cohort with the last drug, which the guideline does not
// recommend, split at random to make so many treatments in all.
func (b *bench) withTreatments(ctx context.Context, treatments int) (stem, error) {
	rng, last := rand.New(rand.NewPCG(1, 0)), len(simulate.Drugs)-1
	return b.rewritten(ctx, "treatments", 1, func(_ bool, lines [][]string, treatment int) []string {
		if lines[0][treatment] == simulate.Drugs[last] {
			lines[0][treatment] += strconv.Itoa(1 + rng.IntN(treatments-last))
		}
		return lines[0]
	})
}

// rewritten derives a cohort from those of the seeds 1 to seeds: rewrite is given the same line of
// each, with the index of the treatment's column, and returns the new line.
func (b *bench) rewritten(ctx context.Context, name string, seeds int, rewrite func(header bool, lines [][]string, treatment int) []string) (stem, error) {
	return b.cached(fmt.Sprintf("%d-%s", b.rows, name), func(s stem) error {
		readers := make([]*csv.Reader, seeds)
		for k := range readers {
			source, err := b.cohort(ctx, b.rows, k+1)
			if err != nil {
				return err
			}
			file, err := os.Open(source.csv())
			if err != nil {
				return err
			}
			defer file.Close()
			readers[k] = csv.NewReader(file)
		}
		return safe.WriteFile(ctx, s.csv(), func(w io.Writer) (err error) {
			out, lines, treatment := bufio.NewWriter(w), make([][]string, seeds), 0
			for header := true; ; header = false {
				for k, r := range readers {
					lines[k], err = r.Read()
					if errors.Is(err, io.EOF) {
						return out.Flush()
					} else if err != nil {
						return err
					}
				}
				if header {
					treatment = slices.Index(lines[0], treatmentColumn)
				}
				fmt.Fprintln(out, strings.Join(rewrite(header, lines, treatment), ","))
			}
		})
	})
}
