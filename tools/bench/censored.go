package main

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/internal/words"
)

// censoredOutcomes are the plain run's two, with the first one censored.
const censoredOutcomes = "outcomes=[{column: failure, event: [1], competing: [2], time: days, horizon: 365, better: lower}, {column: second_line, better: lower}]"

// withFollowUp returns the plain cohort with its failures spread over a year, and a column of days.
// Death (status 2) and loss to follow-up (0) may come first. Both depend on age, and loss on treatment too.
func (b *bench) withFollowUp(ctx context.Context) (stem, error) {
	const ageColumn, studyEnd = 1, 400
	rng := rand.New(rand.NewPCG(1, 0))
	return b.rewritten(ctx, "censored", 1, func(header bool, lines [][]string, treatment int) []string {
		line := lines[0]
		if header {
			return append(line, "days")
		}
		age, _ := strconv.ParseFloat(line[ageColumn], 64) // the simulator wrote it
		drug := float64(slices.Index(simulate.Drugs[:], line[treatment]))
		byStatus := []float64{
			min(studyEnd, 1000*rng.ExpFloat64()*math.Exp((age-55)/50-drug/5)),
			math.Inf(1),
			6000 * rng.ExpFloat64() * math.Exp((55-age)/20),
		}
		if line[treatment+1] == "1" {
			byStatus[1] = 365 * rng.Float64()
		}
		days := slices.Min(byStatus)
		line[treatment+1] = strconv.Itoa(slices.Index(byStatus, days))
		return append(line, strconv.Itoa(int(math.Ceil(days))))
	})
}

// censored times a censored outcome with a competing event, on the plain cohort's rows and on ten times as many.
func (b *bench) censored(ctx context.Context) (*experiment.Table, error) {
	var jobs []job
	for _, rows := range []int{b.rows, 10 * b.rows} {
		sized := *b
		sized.rows = rows
		s, err := sized.withFollowUp(ctx)
		if err != nil {
			return nil, err
		}
		jobs = append(jobs, job{"a censored outcome, " + words.Of(rows, "row"), b.evaluate(s, "--set", censoredOutcomes)})
	}
	_, plain, err := b.plain(ctx)
	if err != nil {
		return nil, err
	}
	return b.timed(ctx, b.repeats, plain, jobs...)
}
