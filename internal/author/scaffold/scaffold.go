// Package scaffold drafts a study file from a cohort. The draft is valid YAML in which every guess is
// marked, and it shows no value of an identifier or of free text, so that it can be shared.
package scaffold

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

type draft struct {
	strings.Builder
	table *cohort.Table
	given ope.Study
	// treatments and inputs are the guideline's, if there is one.
	treatments []policy.Treatment
	inputs     []policy.Input
	roles      map[*cohort.Column]string
}

// Study returns the text of a commented study file for t. It keeps what given already says of
// how to read t and of the columns' roles, and marks all else as a guess. p may be nil.
// It also returns the study that the text stands for, and the columns that it ignores because they cannot be read.
func Study(t *cohort.Table, p *policy.Policy, given ope.Study) (text string, drafted ope.Study, ignored []string) {
	d := &draft{table: t, given: given, roles: map[*cohort.Column]string{}}
	if p != nil {
		d.treatments, d.inputs = p.Treatments(), p.Inputs()
	}
	d.line("# A study file for %s: %s, %s.", t.Name(), words.Of(t.Len(), "row"), words.Of(len(t.Columns()), "column"))
	d.line("# Check every line marked GUESS, and fill in `ignore`, before you trust a result.")
	for _, note := range t.Notes() {
		d.line("# Note: %s", note)
	}
	d.reading()
	treatment := d.role("treatment", given.Treatment, screen.Treatments(t, d.treatments), "what each patient was given")
	id := d.role("id", given.ID, screen.IDs(t), "rows with one id are one patient")
	if given.Weight != "" {
		d.role("weight", given.Weight, nil, "")
	}
	drafted = given
	drafted.Treatment, drafted.ID, drafted.Outcomes = nameOf(treatment), nameOf(id), d.outcomes()
	d.bindInputs()
	d.bindTreatments(treatment)
	ignored = d.ignore()
	drafted.Ignore = slices.Concat(given.Ignore, ignored)
	d.meant()
	d.names()
	d.line("")
	d.line("# The method. What is commented out is at its default.")
	d.line("support:")
	d.line("  form: auto  # whom to include (dnf) or to exclude (cnf), whichever is shorter")
	d.line("  # alpha: 0.98")
	d.line("  # max_conditions: 6")
	d.line("coverage:")
	d.line("  form: auto")
	d.line("  # beta: 0.9")
	d.line("  # max_conditions: 12")
	d.line("# epsilon: 0.1")
	d.line("# propensity: {model: auto}")
	d.line("# folds: 5")
	d.line("# seed: 1")
	d.columns()
	return d.String(), drafted, ignored
}

func nameOf(c *cohort.Column) string {
	if c == nil {
		return ""
	}
	return c.Name()
}

func (d *draft) meant() {
	var given []string
	for _, column := range slices.Sorted(maps.Keys(d.given.Meant)) {
		given = append(given, scalar(column)+": "+list(d.given.Meant[column]))
	}
	d.mapping("meant", given, nil, "")
}

// line writes one line. It strips line breaks from users' text, which could otherwise end a YAML
// comment.
func (d *draft) line(format string, args ...any) {
	text := strings.NewReplacer("\u2028", " ", "\u2029", " ", "\ufeff", "", "\ufffe", "", "\uffff", "").Replace(fmt.Sprintf(format, args...))
	d.WriteString(strings.TrimRight(safe.Line(text), " ") + "\n")
}

func scalar(s string) string { return string(yamlkey.Scalar(s)) }

func list(items []string) string { return string(yamlkey.List(items...)) }

func (d *draft) reading() {
	r := d.given.Read
	for _, kv := range [][2]string{{"sheet", r.Sheet}, {"delimiter", r.Delimiter}, {"encoding", r.Encoding}, {"decimal", r.Decimal}} {
		if kv[1] != "" {
			d.line("%s: %s", kv[0], scalar(kv[1]))
		}
	}
	if r.HeaderLine > 0 {
		d.line("header_line: %d", r.HeaderLine)
	}
	d.listed("missing", r.Missing)
	d.listed("categorical", r.Categorical)
	d.listed("numeric", r.Numeric)
	for _, step := range r.Prepare.Steps() {
		d.line("%s", step)
	}
	d.line("")
}

func (d *draft) listed(key string, items []string) {
	if len(items) > 0 {
		d.line("%s: %s", key, list(items))
	}
}

// role writes a key that names one column: the one given, or else the likeliest that has no other role.
func (d *draft) role(key, given string, likely []string, meaning string) *cohort.Column {
	likely = slices.DeleteFunc(likely, func(name string) bool { return d.roles[d.table.Column(name)] != "" })
	switch {
	case given != "":
		d.line("%s: %s", key, scalar(given))
	case len(likely) == 0:
		d.line("# %s: COLUMN  # no guess; %s", key, meaning)
		return nil
	default:
		others := ""
		given = likely[0]
		if len(likely) > 1 {
			others = "; or " + words.Quoted(likely[1:], 3)
		}
		d.line("%s: %s  # GUESS: %s%s", key, scalar(given), meaning, others)
	}
	c := d.table.Column(given)
	d.roles[c] = key
	return c
}

// column returns the column that an input reads, or nil.
func (d *draft) column(in policy.Input) *cohort.Column {
	return d.table.Column(policy.Binding{Inputs: d.given.Inputs}.Column(in))
}

// reads reports whether the guideline reads c, which was then known before treatment.
func (d *draft) reads(c *cohort.Column) bool {
	return slices.ContainsFunc(d.inputs, func(in policy.Input) bool { return d.column(in) == c })
}

// bindInputs suggests a column for each input that has none.
func (d *draft) bindInputs() {
	columns := names.Of(d.table.Columns(), (*cohort.Column).Name)
	var given, open []string
	for _, name := range slices.Sorted(maps.Keys(d.given.Inputs)) {
		given = append(given, scalar(name)+": "+scalar(d.given.Inputs[name]))
	}
	for _, in := range d.inputs {
		if d.column(in) == nil {
			open = append(open, suggestion(in.Name, columns, "%s"))
		}
	}
	d.mapping("inputs", given, open, "the guideline reads these, and no column has their name: fill in and uncomment")
}

// bindTreatments suggests a recorded value for each treatment that has none. column may be nil.
func (d *draft) bindTreatments(column *cohort.Column) {
	var given, open []string
	for _, name := range slices.Sorted(maps.Keys(d.given.Treatments)) {
		given = append(given, scalar(name)+": "+list(d.given.Treatments[name]))
	}
	why := ""
	if column != nil {
		if a, err := arms.Read(column, d.given.Treatments); err == nil {
			for _, name := range a.Match(d.treatments).Lacking {
				open = append(open, suggestion(name, a.Names, "[%s]"))
			}
			why = "the guideline names these, and the cohort records " + words.Quoted(a.Names, 12)
		}
	}
	d.mapping("treatments", given, open, why)
}

func suggestion(name string, candidates []string, format string) string {
	if near := names.Nearest(name, candidates); near != "" {
		return fmt.Sprintf("%s: "+format+"  # GUESS", scalar(name), scalar(near))
	}
	return fmt.Sprintf("%s: "+format+"  # no guess", scalar(name), "NAME")
}

// mapping writes a key's entries. Guessed (open) ones are commented out: a similar name may be another
// thing.
func (d *draft) mapping(key string, given, open []string, why string) {
	switch {
	case len(given) > 0:
		d.line("")
		d.line("%s:", key)
	case len(open) > 0:
		d.line("")
		d.line("# %s:  # %s", key, why)
	}
	for _, text := range given {
		d.line("  %s", text)
	}
	for _, text := range open {
		d.line("#   %s", text)
	}
}

// ignore writes the `ignore` list, and returns the unreadable columns that it added to it.
func (d *draft) ignore() (added []string) {
	d.line("")
	if d.given.Covariates != nil {
		d.line("covariates: %s", list(d.given.Covariates))
		d.line("# List here any of those that was recorded at or after treatment:")
	} else {
		d.line("# Every other column is a covariate. List here all that was recorded at or after treatment:")
	}
	d.line("# adjusting for such a column makes the result wrong.")
	for _, name := range d.given.Ignore {
		d.roles[d.table.Column(name)] = "ignored"
	}
	for _, c := range d.table.Columns() {
		if c.Err() != nil && d.roles[c] == "" && c.Kind() != cohort.Date {
			added = append(added, c.Name())
		}
	}
	if len(added)+len(d.given.Ignore) == 0 {
		d.line("ignore: []")
		return nil
	}
	d.line("ignore:")
	for _, name := range d.given.Ignore {
		d.line("  - %s", scalar(name))
	}
	for _, name := range added {
		c := d.table.Column(name)
		d.roles[c] = "ignored"
		d.line("  - %s  # GUESS: it cannot be read as it is. %v", scalar(name), c.Err())
	}
	return added
}
