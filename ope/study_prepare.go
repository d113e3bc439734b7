package ope

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/yamlkey"
)

// preparationKeys are the keys that mend the table as it is read.
func (s *Study) preparationKeys() []yamlkey.Key {
	p := &s.Read.Prepare
	return []yamlkey.Key{
		{Name: "skip_rows", Read: yamlkey.WholeKey("", &p.SkipRows, 0, math.MaxInt32).Read, Repeats: true},
		columnKey("recode", p, &p.Recode, func(n yamlkey.Node, values *map[string]string) error {
			return yamlkey.MapKey("", values, yamlkey.Node.Text).Read(n)
		}),
		columnKey("strip", p, &p.Strip, addToList),
		columnKey("split", p, &p.Split, func(n yamlkey.Node, to *cohort.Split) error {
			return n.Decode([]yamlkey.Key{yamlkey.TextKey("split.at", &to.At), yamlkey.ListKey("split.into", &to.Into)}, "split.")
		}),
		{Name: "missing", Read: s.readMissing, Repeats: true},
		columnKey("two_digit_years", p, &p.TwoDigitYears, func(n yamlkey.Node, first *int) error { return yamlkey.WholeKey("", first, 1000, 9900).Read(n) }),
		columnKey("rescale", p, &p.Rescale, readRescale),
		columnKey("round", p, &p.Round, func(n yamlkey.Node, digits *int) error { return yamlkey.WholeKey("", digits, 1, 15).Read(n) }),
		{Name: "duplicates", Read: s.readDuplicates, Repeats: true},
		yamlkey.ListKey("join_rows", &p.JoinRows),
		columnKey("keep", p, &p.Keep, func(n yamlkey.Node, to *cohort.Range) error {
			return n.Decode([]yamlkey.Key{yamlkey.TextKey("keep.from", &to.From), yamlkey.TextKey("keep.to", &to.To)}, "keep.")
		}),
	}
}

// columnKey is a key of p that maps columns to settings. Each entry is read on top of the column's
// earlier one, and is refused, at its place, if no table could satisfy it.
func columnKey[V any](name string, p *cohort.Preparation, to *map[string]V, read func(yamlkey.Node, *V) error) yamlkey.Key {
	return yamlkey.Key{Name: name, Repeats: true, Read: func(n yamlkey.Node) error {
		merged := map[string]V{} // a copy of the Study may share the old map
		maps.Copy(merged, *to)
		*to = merged
		return n.Each(func(column, value yamlkey.Node) error {
			setting, before := merged[column.Value], maps.Clone(merged)
			if err := read(value, &setting); err != nil {
				return err
			}
			merged[column.Value] = setting
			if err := p.Check(); err != nil {
				merged, *to = before, before
				return fmt.Errorf("%s%w", value.Place(), err)
			}
			return nil
		})
	}}
}

// readMissing reads a list of codes for all columns, or a map of such lists for single ones.
func (s *Study) readMissing(n yamlkey.Node) error {
	if !n.IsMap() {
		return yamlkey.ListKey("", &s.Read.Missing).Read(n)
	}
	p := &s.Read.Prepare
	return columnKey("", p, &p.Missing, addToList).Read(n)
}

func addToList(n yamlkey.Node, list *[]string) error {
	more, err := n.List()
	*list = slices.Concat(*list, more)
	return err
}

// readDuplicates reads drop, keep, or the columns in which the copies to drop may differ.
func (s *Study) readDuplicates(n yamlkey.Node) error {
	p := &s.Read.Prepare
	p.DropDuplicates, p.DuplicatesExcept = true, nil
	if n.IsMap() {
		return n.Decode([]yamlkey.Key{yamlkey.ListKey("duplicates.except", &p.DuplicatesExcept)}, "duplicates.")
	}
	var choice string
	err := yamlkey.ChoiceKey("", &choice, "drop", "keep").Read(n)
	p.DropDuplicates = choice == "drop"
	return err
}

func readRescale(n yamlkey.Node, all *[]cohort.Rescale) error {
	var r cohort.Rescale
	anyNumber := yamlkey.Span{Low: -math.MaxFloat64, High: math.MaxFloat64, Words: "in the file's unit"}
	bound := func(name string, to **float64) yamlkey.Key {
		return yamlkey.Key{Name: name, Read: func(n yamlkey.Node) error {
			v, err := n.Number(anyNumber)
			*to = &v
			return err
		}}
	}
	factor := yamlkey.Span{Low: 0, High: math.MaxFloat64, Words: "above 0", OpenLow: true}
	err := n.Decode([]yamlkey.Key{
		bound("rescale.above", &r.Above), bound("rescale.below", &r.Below),
		yamlkey.NumberKey("rescale.multiply", &r.Multiply, factor), yamlkey.NumberKey("rescale.divide", &r.Divide, factor),
		yamlkey.NumberKey("rescale.subtract", &r.Subtract, anyNumber), yamlkey.NumberKey("rescale.add", &r.Add, anyNumber),
	}, "rescale.")
	*all = append(slices.Clip(*all), r)
	return err
}
