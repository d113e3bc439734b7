package recipe

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/internal/yamlkey"
)

// The columns with which every cohort starts.
const (
	PatientColumn   = "patient_id"
	DateColumn      = "index_date"
	TreatmentColumn = "treatment"
)

// DaysColumn returns the name of the outcome's second column.
func (o Outcome) DaysColumn() string { return o.Name + "_days" }

// Notes returns what the recipe's reader should know: which columns read the day of treatment.
func (r *Recipe) Notes() []string {
	var reading []string
	for _, f := range r.Features {
		if len(f.Sets) > 0 && f.Window.To == 0 {
			reading = append(reading, f.Name)
		}
	}
	if r.Automatic != nil && r.Automatic.Window.To == 0 {
		reading = append(reading, "the automatic features")
	}
	if reading == nil {
		return nil
	}
	return []string{"Day 0 is read by " + words.List(reading, len(reading)) +
		". The order within a day is never used, so check that what was recorded that day was known when the treatment was chosen."}
}

// columnName reads the name of a feature or an outcome.
func (p *parser) columnName(key yamlkey.Node, kind string) string {
	name := strings.TrimSpace(key.Value)
	if names.Reserved(name) {
		p.errorf(key, "the %s %s has a reserved word for its name: rename it", kind, name)
	} else if names.Quote(name) != name {
		p.errorf(key, "the %s %q needs a bare name: letters, digits and _, with no digit first", kind, name)
	}
	return name
}

// claim takes a column of the cohort, whose names must differ by more than case.
func (p *parser) claim(key yamlkey.Node, column, owner string) {
	if first, taken := p.columns[names.Fold(column)]; taken {
		p.errorf(key, "two columns would be called %s: %s has one, so rename %s", column, first, owner)
		return
	}
	p.columns[names.Fold(column)] = fmt.Sprintf("%s, on line %d,", owner, key.Line)
}

// readFeatures returns the features as the inputs that conditions may read.
func (p *parser) readFeatures(top fields) []*dsl.Input {
	var inputs []*dsl.Input
	for _, e := range p.section(top, "features") {
		f := Feature{Name: p.columnName(e.Key, "feature")}
		p.claim(e.Key, f.Name, "the feature "+f.Name)
		if e.Value.IsMap() {
			p.readWindowed(&f, e.Value)
		} else {
			p.readPlain(&f, e.Value)
		}
		p.Features = append(p.Features, f)
		inputs = append(inputs, &dsl.Input{List: []dsl.Labelled{{Name: &dsl.Name{Text: f.Name}}}, Type: f.Kind.inConditions()})
	}
	return inputs
}

// inConditions returns the type of a feature, which is 0 if its kind could not be read.
func (k Kind) inConditions() dsl.Type {
	switch k {
	case "":
		return 0
	case Any:
		return dsl.Flag
	case Sex:
		return dsl.Text
	}
	return dsl.Number
}

// readPlain reads a feature that has no set.
func (p *parser) readPlain(f *Feature, n yamlkey.Node) {
	switch kind := Kind(names.Fold(n.Value)); kind {
	case Age:
		p.needPatients(n, p.Patients.Birth, "birth")
		f.Kind = kind
	case Sex:
		p.needPatients(n, p.Patients.Sex, "sex")
		f.Kind = kind
	case Year:
		f.Kind = kind
	default:
		cure := "write age, sex, year, or one of any, count, last and days_since, as in {any: SET, days: 90}"
		if near := names.Nearest(n.Value, []string{string(Age), string(Sex), string(Year)}); near != "" {
			cure = fmt.Sprintf("did you mean %q?", near)
		}
		p.errorf(n, "the feature %s cannot be %q: %s", f.Name, n.Value, cure)
	}
}

func (p *parser) readWindowed(feature *Feature, n yamlkey.Node) {
	kinds := []string{string(Any), string(Count), string(Last), string(DaysSince)}
	f := p.fields(n, "the feature "+feature.Name, append(kinds, "days")...)
	feature.Window = p.window(f, before)
	if !slices.ContainsFunc(kinds, f.tried) {
		p.errorf(n, "%s needs one of %s, as in {any: SET}", f.what, words.List(kinds, len(kinds)))
	}
	for _, kind := range kinds {
		sets, ok := f.get(kind)
		if !ok {
			continue
		}
		if feature.Kind != "" {
			p.errorf(sets, "%s has both %s and %s: make two features of it", f.what, feature.Kind, kind)
		}
		feature.Kind, feature.Sets = Kind(kind), p.union(sets, kind, nil)
		for _, s := range feature.Sets {
			if feature.Kind == Last && s.From.Value.absent() {
				p.errorf(sets, "last needs a value, and the set %s is from the table %s, which has none: %s", s.Name, s.From.Name, p.valueCure())
			}
		}
	}
}

func (p *parser) valueCure() string {
	if p.OMOP != nil {
		return "only measurements and observations have one"
	}
	return "add `value: COLUMN` to that table"
}

func (p *parser) readAutomatic(n yamlkey.Node) {
	f := p.fields(n, "automatic", "from", "days", "prevalence")
	p.require(f, "from")
	a := &Automatic{Window: p.window(f, before), Prevalence: big.NewRat(1, 100), Place: n.Place()}
	if from, ok := f.get("from"); ok {
		for _, item := range p.items(from, "from") {
			switch table := p.eventTable(item); {
			case table == nil || slices.Contains(a.From, table):
			case table.Code.absent():
				p.errorf(item, "automatic needs codes: add `code: COLUMN` to the table %s", table.Name)
			default:
				a.From = append(a.From, table)
			}
		}
	}
	if prevalence, ok := f.get("prevalence"); ok {
		digits, percent := strings.CutSuffix(p.text(prevalence, "prevalence"), "%")
		_, ok := a.Prevalence.SetString(strings.TrimSpace(digits))
		if ok && percent {
			a.Prevalence.Quo(a.Prevalence, big.NewRat(100, 1))
		}
		if (digits != "" || percent) && (!ok || a.Prevalence.Sign() < 0 || a.Prevalence.Cmp(big.NewRat(1, 1)) > 0) {
			p.errorf(prevalence, "prevalence cannot be %q: write a share of the rows up to 100%%, such as 5%%", prevalence.Value)
		}
	}
	p.Automatic = a
}

func (p *parser) readOutcomes(top fields) {
	for _, e := range p.section(top, "outcomes") {
		o := Outcome{Name: p.columnName(e.Key, "outcome")}
		f := p.fields(e.Value, "the outcome "+o.Name, "any", "days", "better", "control")
		p.claim(e.Key, o.Name, f.what)
		p.claim(e.Key, o.DaysColumn(), f.what)
		p.require(f, "any")
		if sets, ok := f.get("any"); ok {
			o.Sets = p.union(sets, "any", &o.Death)
		}
		o.Window = p.window(f, after)
		o.Better = p.choice(f, "better", "lower", "higher")
		o.Control = p.choice(f, "control", "true", "false") == "true"
		p.Outcomes = append(p.Outcomes, o)
	}
}
