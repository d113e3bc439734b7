package main

import (
	"context"
	"path/filepath"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/worlds"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/words"
)

// suggestions times `ope suggest` against `ope evaluate` of the same cohort: on 10,000 rows of the list
// world, where the suggestion is what is evaluated, and on the plain cohort.
func (b *bench) suggestions(ctx context.Context) (*experiment.Table, error) {
	c, err := worlds.World(worlds.List).Draw(10_000, 1)
	if err != nil {
		return nil, err
	}
	small, out := filepath.Join(b.dir, "list.csv"), filepath.Join(b.dir, "better.pol")
	if err := safe.WriteFile(ctx, small, c.WriteCSV); err != nil {
		return nil, err
	}
	const higher = "--set=outcomes=[{column: outcome, better: higher}]"
	suggest := func(args ...string) []string {
		return append([]string{b.ope, "suggest", "--out", out, "--force", "--format", "json"}, args...)
	}
	if _, err := execute(ctx, suggest(small, higher)...); err != nil {
		return nil, err
	}
	large, err := b.cohort(ctx, b.rows, 1)
	if err != nil {
		return nil, err
	}
	table := usageTable("Against `ope evaluate`")
	for _, jobs := range [][]job{{
		{"`ope evaluate`, 10,000 rows of 10 columns", []string{b.ope, "evaluate", out, small, higher, "--format", "json"}},
		{"`ope suggest`", suggest(small, higher)},
		{"with `--holdout 0`", suggest(small, higher, "--holdout", "0")},
	}, {
		{"`ope evaluate`, " + words.Of(b.rows, "row"), b.evaluate(large)},
		{"`ope suggest`", suggest(large.csv())},
		{"with `--limit \"second_line<=30%\"`", suggest(large.csv(), "--limit", "second_line<=30%")},
		{"with the limit and the guideline", suggest(b.guideline, large.csv(), "--limit", "second_line<=30%")},
	}} {
		usages := make([]usage, len(jobs))
		for at, j := range jobs {
			usages[at], err = measure(ctx, b.repeats, j.command...)
			if err != nil {
				return nil, err
			}
			table.Add(usages[at].cells(j.name, usages[at].times(usages[0]))...)
		}
	}
	return table, nil
}
