package ope

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/overlap"
)

// A key is one entry of a study file: how it is read, and how it is shown if it is a setting of
// the method. Showing a setting and reading it back is also how a Study built in Go is checked.
type key struct {
	name string
	read func(node) error
	show func() string
	// repeats is set if the key may be given again, so that a line can be pasted at the end of any file.
	repeats bool
}

func (s *Study) keys() []key {
	keys := []key{
		textKey("treatment", &s.Treatment),
		textKey("id", &s.ID),
		{name: "outcomes", read: s.readOutcomes, repeats: true},
		listKey("covariates", &s.Covariates),
		listKey("ignore", &s.Ignore),
		listKey("categorical", &s.Read.Categorical),
		listKey("numeric", &s.Read.Numeric),
		mapKey("inputs", &s.Inputs, node.text),
		listsKey("treatments", &s.Treatments),
		{name: "meant", read: s.readMeant, repeats: true},
		textKey("sheet", &s.Read.Sheet),
		textKey("delimiter", &s.Read.Delimiter),
		textKey("encoding", &s.Read.Encoding),
		textKey("decimal", &s.Read.Decimal),
		{name: "header_line", read: wholeKey("", &s.Read.HeaderLine, 1, math.MaxInt32).read},
		tunableKey("epsilon", &s.Epsilon, span{0, 1, "from 0 to under 1", false, true}),
		choiceKey("propensity.model", &s.PropensityModel, automatic, "logistic", "boosting", "forest", "knn"),
		mapKey("propensity.columns", &s.PropensityColumns, node.text),
		choiceKey("outcome_model", &s.OutcomeModel, automatic, "linear", "boosting"),
	}
	keys = append(keys, s.preparationKeys()...)
	keys = append(keys, s.Support.keys("support", "alpha", overlap.DNF, overlap.CNF, overlap.None)...)
	keys = append(keys, s.Coverage.keys("coverage", "beta", overlap.DNF, overlap.CNF, overlap.Box, overlap.None)...)
	return append(keys,
		numberKey("coverage.unseen_weight", &s.UnseenWeight, span{1, 1e9, "of 1 or more", false, false}),
		textKey("labels.column", &s.LabelColumn),
		choiceKey("labels.source", &s.LabelSource, overlap.ByPropensity, overlap.ByBoxes, overlap.BySVM),
		wholeKey("folds", &s.Folds, 2, 100),
		key{name: "seed", read: s.readSeed, show: func() string { return strconv.FormatUint(*s.Seed, 10) }},
		key{name: "repeats", read: s.readRepeats, show: func() string { return cmp.Or(strings.TrimPrefix(strconv.Itoa(s.Repeats), "0"), automatic) }},
		listKey("by", &s.By),
		key{name: "gamma", read: s.readGamma, repeats: true},
		key{name: "report.min_count", read: s.readMinCount},
	)
}

func (r *RuleSettings) keys(stage, keep string, forms ...overlap.Form) []key {
	penalty := span{0, 1e9, "of 0 or more", false, false}
	return []key{
		choiceKey(stage+".form", &r.Form, forms...),
		numberKey(stage+"."+keep, &r.Keep, span{0, 1, "above 0 and up to 1", true, false}),
		tunableKey(stage+".lambda0", &r.Lambda0, penalty),
		tunableKey(stage+".lambda1", &r.Lambda1, penalty),
	}
}

// settings lists the method's settings of a study that has its defaults, and checks them.
func (s *Study) settings() ([]Setting, error) {
	var settings []Setting
	var scratch Study
	for _, k := range s.keys() {
		if k.show == nil {
			continue
		}
		if err := scratch.Set(k.name, k.show()); err != nil {
			return nil, err
		}
		settings = append(settings, Setting{k.name, k.show()})
	}
	for _, code := range slices.Concat(slices.Collect(maps.Values(s.Meant))...) {
		if err := screen.CheckCode(code); err != nil {
			return nil, fmt.Errorf("meant %w", err)
		}
	}
	for _, g := range s.Gamma {
		if err := scratch.Set("gamma", formatNumber(g)); err != nil {
			return nil, err
		}
	}
	return settings, nil
}

func textKey(name string, to *string) key {
	return key{name: name, read: func(n node) (err error) {
		*to, err = n.text()
		return err
	}}
}

// listKey replaces the list, so that --set overrides a file. A repeat within a file adds to it.
func listKey(name string, to *[]string) key {
	return key{name: name, repeats: true, read: func(n node) error {
		list, err := n.list()
		if n.again {
			list = addTo(*to, list)
		}
		*to = list
		return err
	}}
}

// addTo returns a new list of the old items and those of more that are not among them.
func addTo(old, more []string) []string {
	return slices.Insert(slices.DeleteFunc(more, func(item string) bool { return slices.Contains(old, item) }), 0, old...)
}

// mapKey adds to the map, so that --set inputs.age=AGE keeps the file's other inputs.
func mapKey[V string | []string](name string, to *map[string]V, value func(node) (V, error)) key {
	return key{name: name, repeats: true, read: func(n node) error {
		merged := map[string]V{}
		maps.Copy(merged, *to)
		*to = merged
		return n.each(func(entry, v node) (err error) {
			merged[entry.Value], err = value(v)
			return err
		})
	}}
}

// listsKey is a mapKey of lists, to which a repeat within a file adds.
func listsKey(name string, to *map[string][]string) key {
	return key{name: name, repeats: true, read: func(n node) error {
		old := *to
		err := mapKey(name, to, node.list).read(n)
		for entry, list := range old {
			if n.again {
				(*to)[entry] = addTo(list, slices.Clone((*to)[entry]))
			}
		}
		return err
	}}
}

func choiceKey[T ~string](name string, to *T, choices ...T) key {
	return key{name: name, read: func(n node) error {
		text, err := n.text()
		if err != nil {
			return err
		}
		*to = T(strings.ToLower(text))
		if slices.Contains(choices, *to) {
			return nil
		}
		words := make([]string, len(choices))
		for i, c := range choices {
			words[i] = string(c)
		}
		return n.errorf("cannot be %q: write one of %s", text, strings.Join(words, ", "))
	}, show: func() string { return string(*to) }}
}

func numberKey(name string, to *float64, allowed span) key {
	return key{name: name, read: func(n node) (err error) {
		*to, err = n.number(allowed)
		return err
	}, show: func() string { return formatNumber(*to) }}
}

func wholeKey(name string, to *int, low, high int) key {
	return key{name: name, read: func(n node) error {
		v, err := strconv.Atoi(n.Value)
		if err != nil || v < low || v > high {
			return n.errorf("cannot be %q: write a whole number from %d to %d", n.Value, low, high)
		}
		*to = v
		return nil
	}, show: func() string { return strconv.Itoa(*to) }}
}

func tunableKey(name string, to *Tunable, allowed span) key {
	allowed.words += ", or auto"
	return key{name: name, read: func(n node) error {
		if strings.EqualFold(n.Value, automatic) {
			*to = Auto()
			return nil
		}
		v, err := n.number(allowed)
		*to = Fixed(v)
		return err
	}, show: func() string {
		if to.auto {
			return automatic
		}
		return formatNumber(to.value)
	}}
}

func (s *Study) readSeed(n node) error {
	seed, err := strconv.ParseUint(n.Value, 10, 64)
	if err != nil {
		return n.errorf("cannot be %q: write a whole number of 0 or more", n.Value)
	}
	s.Seed = &seed
	return nil
}

// mostRepeats bounds the time and memory of a run, which grow with the repeats.
const mostRepeats = 100

func (s *Study) readRepeats(n node) error {
	s.Repeats = 0
	if strings.EqualFold(n.Value, automatic) {
		return nil
	}
	if err := wholeKey("", &s.Repeats, 1, mostRepeats).read(n); err != nil {
		return fmt.Errorf("%w, or auto", err)
	}
	return nil
}

func (s *Study) readMinCount(n node) error {
	err := wholeKey("", &s.MinCount, 0, math.MaxInt32).read(n)
	s.MinCount = max(s.MinCount, 1) // a written 0 must not mean the default
	return err
}

func (s *Study) readGamma(n node) error {
	more, err := n.numbers(span{1, MaxGamma, fmt.Sprintf("from 1 to %d", MaxGamma), false, false})
	if n.again {
		more = slices.Concat(s.Gamma, more)
	}
	s.Gamma = more
	return err
}

// readOutcomes replaces the outcomes. A repeat of the key adds outcomes, or keys to those there are.
func (s *Study) readOutcomes(n node) error {
	if !n.again {
		s.Outcomes = nil
	}
	for _, item := range n.items() {
		var o Outcome
		err := textKey("", &o.Column).read(item)
		if item.isMap() {
			err = item.decode(o.keys(), "")
		}
		if err != nil {
			return err
		}
		if o.Column == "" {
			return item.errorf("has an entry with no column: write {column: NAME}")
		}
		if i := slices.IndexFunc(s.Outcomes, func(old Outcome) bool { return names.Fold(old.Column) == names.Fold(o.Column) }); i >= 0 && n.again {
			s.Outcomes[i].add(o)
		} else {
			s.Outcomes = append(s.Outcomes, o)
		}
	}
	return nil
}

// add takes over the keys that a later entry gives. Its missing codes add to the earlier ones.
func (o *Outcome) add(later Outcome) {
	o.Better, o.Range = cmp.Or(later.Better, o.Better), cmp.Or(later.Range, o.Range)
	o.Missing = addTo(o.Missing, later.Missing)
	if later.Event != nil {
		o.Event = later.Event
	}
}

func (o *Outcome) keys() []key {
	return []key{
		textKey("column", &o.Column),
		choiceKey("better", &o.Better, betterLower, betterHigher),
		listKey("event", &o.Event),
		listKey("missing", &o.Missing),
		{name: "range", read: func(n node) error {
			ends, err := n.numbers(span{-math.MaxFloat64, math.MaxFloat64, "for each end", false, false})
			if err != nil {
				return err
			}
			if len(ends) != 2 || ends[0] >= ends[1] {
				return n.errorf("needs the least and the greatest possible value, such as [0, 100]")
			}
			o.Range = (*[2]float64)(ends)
			return nil
		}},
	}
}

const (
	betterLower  = "lower"
	betterHigher = "higher"
)

func formatNumber(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
