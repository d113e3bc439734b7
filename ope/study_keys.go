package ope

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/overlap"
)

// keys lists the entries of a study file. Those with a Show are the settings of the method. Showing
// a setting and reading it back is also how a Study built in Go is checked.
func (s *Study) keys() []yamlkey.Key {
	keys := []yamlkey.Key{
		yamlkey.TextKey("title", &s.Title),
		{Name: "names", Read: s.readNames, Repeats: true},
		yamlkey.TextKey("treatment", &s.Treatment),
		yamlkey.TextKey("id", &s.ID),
		yamlkey.TextKey("weight", &s.Weight),
		{Name: "outcomes", Read: s.readOutcomes, Repeats: true},
		yamlkey.ListKey("covariates", &s.Covariates),
		yamlkey.ListKey("ignore", &s.Ignore),
		yamlkey.ListKey("categorical", &s.Read.Categorical),
		yamlkey.ListKey("numeric", &s.Read.Numeric),
		yamlkey.MapKey("inputs", &s.Inputs, yamlkey.Node.Text),
		yamlkey.ListsKey("treatments", &s.Treatments),
		{Name: "meant", Read: s.readMeant, Repeats: true},
		yamlkey.TextKey("sheet", &s.Read.Sheet),
		yamlkey.TextKey("delimiter", &s.Read.Delimiter),
		yamlkey.TextKey("encoding", &s.Read.Encoding),
		yamlkey.TextKey("decimal", &s.Read.Decimal),
		{Name: "header_line", Read: yamlkey.WholeKey("", &s.Read.HeaderLine, 1, math.MaxInt32).Read},
		tunableKey("epsilon", &s.Epsilon, yamlkey.Span{Low: 0, High: 1, Words: "from 0 to under 1", OpenHigh: true}),
		yamlkey.ChoiceKey("propensity.model", &s.PropensityModel, automatic, "logistic", "boosting", "forest", "knn"),
		yamlkey.MapKey("propensity.columns", &s.PropensityColumns, yamlkey.Node.Text),
		yamlkey.ChoiceKey("outcome_model", &s.OutcomeModel, automatic, "linear", "boosting"),
	}
	keys = append(keys, s.preparationKeys()...)
	keys = append(keys, s.Support.keys("support", "alpha", overlap.DNF, overlap.CNF, overlap.AutoForm, overlap.None)...)
	keys = append(keys, s.Coverage.keys("coverage", "beta", overlap.DNF, overlap.CNF, overlap.AutoForm, overlap.Box, overlap.None)...)
	return append(keys,
		yamlkey.NumberKey("coverage.unseen_weight", &s.UnseenWeight, yamlkey.Span{Low: 1, High: 1e9, Words: "of 1 or more"}),
		yamlkey.TextKey("labels.column", &s.LabelColumn),
		yamlkey.ChoiceKey("labels.source", &s.LabelSource, overlap.ByPropensity, overlap.ByBoxes, overlap.BySVM),
		yamlkey.WholeKey("folds", &s.Folds, 2, 100),
		yamlkey.Key{Name: "seed", Read: s.readSeed, Show: func() string { return strconv.FormatUint(*s.Seed, 10) }},
		yamlkey.Key{Name: "repeats", Read: s.readRepeats, Show: func() string { return cmp.Or(strings.TrimPrefix(strconv.Itoa(s.Repeats), "0"), automatic) }},
		yamlkey.ListKey("by", &s.By),
		yamlkey.Key{Name: "gamma", Read: s.readGamma, Repeats: true},
		yamlkey.Key{Name: "report.min_count", Read: s.readMinCount},
	)
}

func (r *RuleSettings) keys(stage, keep string, forms ...overlap.Form) []yamlkey.Key {
	limit := yamlkey.WholeKey(stage+".max_conditions", &r.MaxConditions, 1, mostConditions)
	if r.MaxConditions == 0 {
		limit.Show = nil // a stage with a penalty has no limit
	}
	return []yamlkey.Key{
		yamlkey.ChoiceKey(stage+".form", &r.Form, forms...),
		yamlkey.NumberKey(stage+"."+keep, &r.Keep, yamlkey.Span{Low: 0, High: 1, Words: "above 0 and up to 1", OpenLow: true}),
		penaltyKey(stage+".lambda0", &r.Lambda0),
		penaltyKey(stage+".lambda1", &r.Lambda1),
		limit,
	}
}

const (
	mostConditions = 1000
	noPenalty      = "none"
)

// penaltyKey is a tunable that may also be none, which is the default.
func penaltyKey(name string, to *Tunable) yamlkey.Key {
	set := tunableKey(name, to, yamlkey.Span{Low: 0, High: 1e9, Words: "of 0 or more"})
	return yamlkey.Key{Name: name, Read: func(n yamlkey.Node) error {
		if strings.EqualFold(n.Value, noPenalty) {
			*to = Tunable{}
			return nil
		}
		return set.Read(n)
	}, Show: func() string {
		if *to == (Tunable{}) {
			return noPenalty
		}
		return set.Show()
	}}
}

// check refuses a limit that would have no effect.
func (r RuleSettings) check(stage string) error {
	switch {
	case r.MaxConditions != 0 && r.priced():
		return fmt.Errorf("%[1]s.max_conditions cannot be set with %[1]s.lambda0 or %[1]s.lambda1, which ask for the paper's "+
			"objective with no limit: remove the limit, or set the penalties to none", stage)
	case r.MaxConditions != 0 && r.Form == overlap.Box:
		return fmt.Errorf("%[1]s.max_conditions cannot be set with the form box, which has no limit: remove it, or choose another %[1]s.form", stage)
	}
	return nil
}

// settings lists the method's settings of a study that has its defaults, and checks them.
func (s *Study) settings() ([]Setting, error) {
	var settings []Setting
	var scratch Study
	for _, k := range s.keys() {
		if k.Show == nil {
			continue
		}
		if err := scratch.Set(k.Name, k.Show()); err != nil {
			return nil, err
		}
		settings = append(settings, Setting{k.Name, k.Show()})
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
	return settings, cmp.Or(s.Support.check("support"), s.Coverage.check("coverage"))
}

func tunableKey(name string, to *Tunable, allowed yamlkey.Span) yamlkey.Key {
	allowed.Words += ", or auto"
	return yamlkey.Key{Name: name, Read: func(n yamlkey.Node) error {
		if strings.EqualFold(n.Value, automatic) {
			*to = Auto()
			return nil
		}
		v, err := n.Number(allowed)
		*to = Fixed(v)
		return err
	}, Show: func() string {
		if to.auto {
			return automatic
		}
		return formatNumber(to.value)
	}}
}

func (s *Study) readSeed(n yamlkey.Node) error {
	seed, err := strconv.ParseUint(n.Value, 10, 64)
	if err != nil {
		return n.Errorf("cannot be %q: write a whole number of 0 or more", n.Value)
	}
	s.Seed = &seed
	return nil
}

// mostRepeats bounds the time and memory of a run, which grow with the repeats.
const mostRepeats = 100

func (s *Study) readRepeats(n yamlkey.Node) error {
	s.Repeats = 0
	if strings.EqualFold(n.Value, automatic) {
		return nil
	}
	if err := yamlkey.WholeKey("", &s.Repeats, 1, mostRepeats).Read(n); err != nil {
		return fmt.Errorf("%w, or auto", err)
	}
	return nil
}

func (s *Study) readMinCount(n yamlkey.Node) error {
	err := yamlkey.WholeKey("", &s.MinCount, 0, math.MaxInt32).Read(n)
	s.MinCount = max(s.MinCount, 1) // a written 0 must not mean the default
	return err
}

func (s *Study) readGamma(n yamlkey.Node) error {
	more, err := n.Numbers(yamlkey.Span{Low: 1, High: MaxGamma, Words: fmt.Sprintf("from 1 to %d", MaxGamma)})
	if n.Again {
		more = slices.Concat(s.Gamma, more)
	}
	s.Gamma = more
	return err
}

// readOutcomes replaces the outcomes. A repeat of the key adds outcomes, or keys to those there are.
func (s *Study) readOutcomes(n yamlkey.Node) error {
	if !n.Again {
		s.dropOutcomes()
	}
	for _, item := range n.Items() {
		var o Outcome
		err := yamlkey.TextKey("", &o.Column).Read(item)
		if item.IsMap() {
			err = item.Decode(o.keys(), "")
		}
		if err != nil {
			return err
		}
		if o.Column == "" {
			return item.Errorf("has an entry with no column: write {column: NAME}")
		}
		added := false
		for i, old := range s.Outcomes { // an entry with no name is about every outcome of its column
			if n.Again && names.Fold(old.Column) == names.Fold(o.Column) && (o.Name == "" || names.Fold(o.Name) == names.Fold(old.name())) {
				s.Outcomes[i].add(o)
				added = true
			}
		}
		if !added {
			s.Outcomes = append(s.Outcomes, o)
		}
	}
	return nil
}

// add takes over the keys that a later entry gives. Its missing codes add to the earlier ones.
func (o *Outcome) add(later Outcome) {
	o.Better, o.Range = cmp.Or(later.Better, o.Better), cmp.Or(later.Range, o.Range)
	o.Time, o.Horizon, o.Measure = cmp.Or(later.Time, o.Time), cmp.Or(later.Horizon, o.Horizon), cmp.Or(later.Measure, o.Measure)
	o.Missing, o.Control = yamlkey.AddTo(o.Missing, later.Missing), o.Control || later.Control
	if later.Competing != nil {
		o.Competing = later.Competing
	}
	if later.Event != nil {
		o.Event = later.Event
	}
}

func (o *Outcome) keys() []yamlkey.Key {
	return []yamlkey.Key{
		yamlkey.TextKey("column", &o.Column),
		yamlkey.ChoiceKey("better", &o.Better, betterLower, betterHigher),
		yamlkey.ListKey("event", &o.Event),
		yamlkey.ListKey("missing", &o.Missing),
		yamlkey.TextKey("name", &o.Name),
		yamlkey.TextKey("time", &o.Time),
		yamlkey.NumberKey("horizon", &o.Horizon, yamlkey.Span{High: math.MaxFloat64, OpenLow: true, Words: "above 0"}),
		yamlkey.ListKey("competing", &o.Competing),
		yamlkey.ChoiceKey("measure", &o.Measure, Risk, TimeFree),
		{Name: "control", Read: func(n yamlkey.Node) error {
			answer, ok := arms.YesNo(n.Value)
			if !ok {
				return n.Errorf("cannot be %q: write true or false", n.Value)
			}
			o.Control = answer == "1"
			return nil
		}},
		{Name: "range", Read: func(n yamlkey.Node) error {
			ends, err := n.Numbers(yamlkey.Span{Low: -math.MaxFloat64, High: math.MaxFloat64, Words: "for each end"})
			if err != nil {
				return err
			}
			if len(ends) != 2 || ends[0] >= ends[1] {
				return n.Errorf("needs the least and the greatest possible value, such as [0, 100]")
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
