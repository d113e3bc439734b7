// Package arms turns a column of recorded treatments into arms, and finds a guideline's
// treatments among them.
package arms

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/policy"
)

// Limit is the most treatments that a cohort may hold.
const Limit = 500

// Arms are the treatments that a cohort records.
type Arms struct {
	Names []string // sorted
	Rows  []int32  // each row's arm, or -1
	// Unrecorded lists the study's recorded values that no row has.
	Unrecorded []string
	byKey      map[string]int32 // each arm, by the Key of its name
}

// Key returns the form under which two labels are the same: 1 is 1.0, and case does not count.
func Key(label string) string {
	return literal.Whole(names.Fold(label))
}

// KeyAmong returns the [Key] for a column's values. If all are yes or no, 1 is also TRUE and Yes;
// but Y and 1 are two values where there is also a 2.
func KeyAmong(values []string) func(label string) string {
	if slices.ContainsFunc(values, func(v string) bool { _, ok := YesNo(v); return !ok }) {
		return Key
	}
	return flagKey
}

// YesNo returns "1" or "0" for a label that is a spelling of yes or no.
func YesNo(label string) (string, bool) {
	switch Key(label) {
	case "1", "true", "yes", "y":
		return "1", true
	case "0", "false", "no", "n":
		return "0", true
	}
	return "", false
}

// flagKey lets `1` find the TRUE or Yes that another tool saved it as.
func flagKey(label string) string {
	key, _ := YesNo(label)
	return cmp.Or(key, Key(label))
}

// Read finds the arms of column. groups gives a name to one or more recorded values.
func Read(column *cohort.Column, groups map[string][]string) (*Arms, error) {
	a := &Arms{Rows: make([]int32, column.Len()), byKey: map[string]int32{}}
	values, err := a.indexValues(column)
	if err != nil {
		return nil, err
	}
	key := KeyAmong(values)
	spelling := map[string]string{} // by key, the spelling that sorts first
	for _, value := range slices.Sorted(slices.Values(values)) {
		spelling[key(value)] = cmp.Or(spelling[key(value)], value)
	}
	grouped := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		for _, value := range groups[name] {
			if other, ok := grouped[key(value)]; ok && other != name {
				return nil, fmt.Errorf("the study lists %q under both treatments %s and %s: keep it under one", value, other, name)
			}
			grouped[key(value)] = name
			if spelling[key(value)] == "" {
				a.Unrecorded = append(a.Unrecorded, value)
			}
		}
	}
	nameOf := func(value string) string { return cmp.Or(grouped[key(value)], spelling[key(value)]) }
	for _, value := range values {
		a.Names = append(a.Names, nameOf(value))
	}
	slices.SortFunc(a.Names, func(x, y string) int { return cmp.Or(cmp.Compare(Key(x), Key(y)), cmp.Compare(x, y)) })
	a.Names = slices.CompactFunc(a.Names, func(x, y string) bool { return Key(x) == Key(y) })
	for arm, name := range a.Names {
		a.byKey[Key(name)] = int32(arm)
	}
	armOf := make([]int32, len(values))
	for v, value := range values {
		armOf[v] = a.byKey[Key(nameOf(value))]
	}
	for i, v := range a.Rows {
		if v >= 0 {
			a.Rows[i] = armOf[v]
		}
	}
	return a, nil
}

// indexValues fills a.Rows with indexes into the distinct values that it returns.
func (a *Arms) indexValues(column *cohort.Column) ([]string, error) {
	var values []string
	seen := map[string]int32{"": -1}
	for i := range a.Rows {
		text := column.Text(i)
		v, ok := seen[text]
		if !ok {
			if len(values) == Limit {
				return nil, fmt.Errorf("column %q holds over %d different treatments, the limit; "+
					"if it is a dose or free text, group it into a few classes first", column.Name(), Limit)
			}
			v = int32(len(values))
			seen[text], values = v, append(values, text)
		}
		a.Rows[i] = v
	}
	return values, nil
}

// Find returns the arm of that name, or -1.
func (a *Arms) Find(name string) int32 {
	if arm, ok := a.byKey[Key(name)]; ok {
		return arm
	}
	return int32(slices.IndexFunc(a.Names, func(other string) bool { return flagKey(other) == flagKey(name) }))
}

// Nearest says which recorded treatments a missing one may have meant.
func (a *Arms) Nearest(name string) string {
	all := "the cohort records " + words.Quoted(a.Names, 12)
	if near := names.Nearest(name, a.Names); near != "" {
		return fmt.Sprintf("the nearest is %q, and %s", near, all)
	}
	return all
}

// A Match maps one guideline's treatments to arms.
type Match struct {
	// Recorded names each arm as the guideline does, where it does.
	Recorded []string
	// Lacking lists the guideline's treatments that nobody was given.
	Lacking []string
}

// Match finds each treatment by its name, or failing that by its label.
func (a *Arms) Match(treatments []policy.Treatment) Match {
	m := Match{Recorded: slices.Clone(a.Names)}
	taken := make([]bool, len(a.Names))
	claim := func(t policy.Treatment, arm int32, ok bool) bool {
		ok = ok && arm >= 0 && !taken[arm]
		if ok {
			m.Recorded[arm], taken[arm] = t.Name, true
		}
		return ok
	}
	inexact := slices.DeleteFunc(slices.Clone(treatments), func(t policy.Treatment) bool {
		arm, ok := a.byKey[Key(t.Name)]
		return claim(t, arm, ok)
	})
	for _, t := range inexact {
		if !claim(t, a.Find(t.Name), true) && !claim(t, a.Find(t.Label), t.Label != "") {
			m.Lacking = append(m.Lacking, t.Name)
		}
	}
	return m
}

// Members says, for each arm, whether a choice allows it.
func (m Match) Members(c policy.Choice) []bool {
	members := make([]bool, len(m.Recorded))
	for arm, name := range m.Recorded {
		members[arm] = slices.Contains(c.Treatments, name) != c.Except
	}
	return members
}
