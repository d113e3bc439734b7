package cohort_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/property"
)

func TestUnlinkingForgetsTheOrderOfAColumn(t *testing.T) {
	kinds := [][]string{
		{"yes", "No", "no", "Y", ""}, {"0", "-0", "1.50", "1.5", "007", "NA"}, {"dead", "Dead", "guéri", "gu\xe9ri", ""},
		{"1", "2", "3", "4", "oops", "<5"}, {"2020-01-31", "2021-06-01", ""}, {"052", "007", "011", "12"},
	}
	property.Check(t, func(rt *rapid.T) {
		cells := rapid.SliceOfN(rapid.SampledFrom(rapid.SampledFrom(kinds).Draw(rt, "kind")), 4, 30).Draw(rt, "cells")
		opt := cohort.Options{Unlink: []string{"Y", "absent"}}
		if rapid.Bool().Draw(rt, "keep") {
			opt.Prepare.Keep = map[string]cohort.Range{"x": {From: "12"}}
		}
		describe := func(cells []string) string {
			text := "x,y\n"
			for row, cell := range cells {
				text += fmt.Sprintf("%d,%s\n", 10+row*row, cell)
			}
			table, err := cohort.Read(t.Context(), "c.csv", strings.NewReader(text), opt)
			if err != nil {
				return err.Error()
			}
			sorted := table.Unlinked().Column("y")
			if left := table.Column("y"); left.MissingCount() != table.Len() || sorted.Len() != len(cells) {
				rt.Fatalf("%d values are left on their rows, and %d of %d are unlinked", table.Len()-left.MissingCount(), sorted.Len(), len(cells))
			}
			said := slices.Concat(table.Notes(), []string{fmt.Sprint(sorted.Kind(), sorted.Err())})
			for row := range sorted.Len() {
				said = append(said, sorted.Text(row))
			}
			return strings.Join(said, "|")
		}
		if a, b := describe(cells), describe(rapid.Permutation(cells).Draw(rt, "shuffled")); a != b {
			rt.Fatalf("\n%s\n%s", a, b)
		}
	})
}
