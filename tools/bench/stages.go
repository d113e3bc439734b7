package main

import (
	"context"
	"strings"
	"time"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// A mark is the start of a stage, which is the end of the one before.
type mark struct {
	stage string
	wall  time.Time
	cpu   time.Duration
}

// stages times each stage of the library, on the plain cohort and on ten times its rows.
func (b *bench) stages(ctx context.Context) (*experiment.Table, error) {
	header := []string{"Stage"}
	var lines [][]string
	for _, rows := range []int{b.rows, 10 * b.rows} {
		marks, err := b.marks(ctx, rows)
		if err != nil {
			return nil, err
		}
		header = append(header, words.Of(rows, "row")+": wall (s)", "CPU (s)")
		for at, end := range marks[1:] {
			start, cpu := marks[at], unmeasured
			if at == len(lines) {
				lines = append(lines, []string{strings.ToUpper(start.stage[:1]) + start.stage[1:]})
			}
			if end.cpu > 0 {
				cpu = seconds(end.cpu - start.cpu)
			}
			lines[at] = append(lines[at], seconds(end.wall.Sub(start.wall)), cpu)
		}
	}
	table := experiment.NewTable(header...)
	for _, line := range lines {
		table.Add(line...)
	}
	return table, nil
}

func (b *bench) marks(ctx context.Context, rows int) ([]mark, error) {
	s, err := b.cohort(ctx, rows, 1)
	if err != nil {
		return nil, err
	}
	study, err := ope.LoadStudy(s.study())
	if err != nil {
		return nil, err
	}
	p, err := policy.Load(b.guideline, policy.Options{})
	if err != nil {
		return nil, err
	}
	var marks []mark
	start := func(stage string) { marks = append(marks, mark{stage, time.Now(), ownCPU()}) }
	start("reading the cohort")
	t, err := cohort.Open(ctx, s.csv(), study.ReadOptions(p))
	if err != nil {
		return nil, err
	}
	_, err = ope.Evaluate(ctx, t, p, ope.Options{Study: study, Progress: start})
	start("")
	return marks, err
}
