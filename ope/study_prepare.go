package ope

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
)

// preparationKeys are the keys that mend the table as it is read.
func (s *Study) preparationKeys() []key {
	p := &s.Read.Prepare
	return []key{
		{name: "skip_rows", read: wholeKey("", &p.SkipRows, 0, math.MaxInt32).read, repeats: true},
		columnKey("recode", p, &p.Recode, func(n node, values *map[string]string) error {
			return mapKey("", values, node.text).read(n)
		}),
		columnKey("split", p, &p.Split, func(n node, to *cohort.Split) error {
			return n.decode([]key{textKey("split.at", &to.At), listKey("split.into", &to.Into)}, "split.")
		}),
		{name: "missing", read: s.readMissing, repeats: true},
		columnKey("two_digit_years", p, &p.TwoDigitYears, func(n node, first *int) error { return wholeKey("", first, 1000, 9900).read(n) }),
		columnKey("rescale", p, &p.Rescale, readRescale),
		columnKey("round", p, &p.Round, func(n node, digits *int) error { return wholeKey("", digits, 1, 15).read(n) }),
		{name: "duplicates", repeats: true, read: func(n node) error {
			var choice string
			err := choiceKey("", &choice, "drop", "keep").read(n)
			p.DropDuplicates = choice == "drop"
			return err
		}},
		listKey("join_rows", &p.JoinRows),
		columnKey("keep", p, &p.Keep, func(n node, to *cohort.Range) error {
			return n.decode([]key{textKey("keep.from", &to.From), textKey("keep.to", &to.To)}, "keep.")
		}),
	}
}

// columnKey is a key of p that maps columns to settings. Each entry is read on top of the column's
// earlier one, and is refused, at its place, if no table could satisfy it.
func columnKey[V any](name string, p *cohort.Preparation, to *map[string]V, read func(node, *V) error) key {
	return key{name: name, repeats: true, read: func(n node) error {
		merged := map[string]V{} // a copy of the Study may share the old map
		maps.Copy(merged, *to)
		*to = merged
		return n.each(func(column, value node) error {
			setting, before := merged[column.Value], maps.Clone(merged)
			if err := read(value, &setting); err != nil {
				return err
			}
			merged[column.Value] = setting
			if err := p.Check(); err != nil {
				merged, *to = before, before
				return fmt.Errorf("%s%w", value.place(), err)
			}
			return nil
		})
	}}
}

// readMissing reads a list of codes for all columns, or a map of such lists for single ones.
func (s *Study) readMissing(n node) error {
	if !n.isMap() {
		return listKey("", &s.Read.Missing).read(n)
	}
	p := &s.Read.Prepare
	return columnKey("", p, &p.Missing, func(n node, codes *[]string) error {
		more, err := n.list()
		*codes = slices.Concat(*codes, more)
		return err
	}).read(n)
}

func readRescale(n node, all *[]cohort.Rescale) error {
	var r cohort.Rescale
	bound := func(name string, to **float64) key {
		return key{name: name, read: func(n node) error {
			v, err := n.number(span{-math.MaxFloat64, math.MaxFloat64, "in the file's unit", false, false})
			*to = &v
			return err
		}}
	}
	factor := span{0, math.MaxFloat64, "above 0", true, false}
	err := n.decode([]key{
		bound("rescale.above", &r.Above), bound("rescale.below", &r.Below),
		numberKey("rescale.multiply", &r.Multiply, factor), numberKey("rescale.divide", &r.Divide, factor),
	}, "rescale.")
	*all = append(slices.Clip(*all), r)
	return err
}
