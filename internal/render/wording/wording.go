// Package wording restates a learned rule set as a person would say it, for the terminal, the
// report and saved regions alike. A [Statement] selects exactly the rules' patients among those
// within the cohort's ranges and levels, who are blank only in columns that have blanks.
package wording

// Each column that the rules test is cut into cells within which no condition changes its answer, and a
// test is a set of cells. Joining, merging and negating conditions are then operations on sets.

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/overlap"
)

// A Statement describes the patients who meet all of Common and any of Clauses or, under Except,
// all other patients. With no clauses it is therefore nobody, or under Except everyone.
type Statement struct {
	Except  bool
	Common  []Test // empty unless there are several clauses
	Clauses []Clause
}

// A Clause is met by those who meet all of its tests. It has at least one, and at most one a column.
type Clause struct {
	Tests    []Test
	Patients int     // who meet it and the common tests; set by [Statement.Count]
	Share    float64 // theirs of the rows counted, by sampling weight
}

// Restate returns the statement of rules over the given covariates. It names a level that has fewer
// than minCount patients only if the rules do.
func Restate(rules overlap.Rules, covariates []Covariate, minCount int) (Statement, error) {
	if rules.Form == overlap.None {
		return Statement{Except: true}, nil
	}
	scales := map[string]*scale{}
	for _, clause := range rules.Clauses {
		for _, c := range clause.Conditions {
			at := slices.IndexFunc(covariates, func(v Covariate) bool { return v.Column == c.Column })
			if at < 0 || !applies(c.Op, covariates[at].Kind) {
				return Statement{}, fmt.Errorf("no covariate %q can be tested by %s", c.Column, c)
			}
			if scales[c.Column] == nil {
				scales[c.Column] = &scale{Covariate: &covariates[at], minCount: minCount}
			}
			scales[c.Column].note(c)
		}
	}
	s := Statement{Except: rules.Form == overlap.CNF}
	for _, clause := range rules.Clauses {
		if tests := conjoin(clause.Conditions, scales); !slices.ContainsFunc(tests, Test.never) {
			s.Clauses = append(s.Clauses, Clause{Tests: tests})
		}
	}
	s.Clauses = shorten(s.Clauses)
	if len(s.Clauses) > 1 {
		s.factor()
	} else if len(s.Clauses) == 1 && (!s.Except || len(s.Clauses[0].Tests) == 0) {
		// De Morgan: to meet every test is to meet none of their opposites.
		tests := s.Clauses[0].Tests
		s = Statement{Except: !s.Except}
		for _, t := range tests {
			s.Clauses = append(s.Clauses, Clause{Tests: []Test{t.Not()}})
		}
	}
	return s, nil
}

// conjoin returns one test for each column that the conditions restrict.
func conjoin(conditions []overlap.Condition, scales map[string]*scale) []Test {
	var tests []Test
	for _, c := range conditions {
		t := scales[c.Column].test(c)
		if at := slices.IndexFunc(tests, t.sameColumn); at >= 0 {
			tests[at] = tests[at].and(t)
		} else {
			tests = append(tests, t)
		}
	}
	return slices.DeleteFunc(tests, Test.always)
}

// shorten merges pairs of clauses until no two can be merged.
func shorten(clauses []Clause) []Clause {
	for i, a := range clauses {
		for j, b := range clauses {
			if merged, ok := merge(a, b); ok && i != j {
				clauses[min(i, j)] = merged
				return shorten(slices.Delete(clauses, max(i, j), max(i, j)+1))
			}
		}
	}
	return clauses
}

// merge returns one clause for "a or b", if a holds all of b or they differ in only one column's test.
func merge(a, b Clause) (Clause, bool) {
	if !slices.ContainsFunc(a.Tests, func(t Test) bool { return !slices.ContainsFunc(b.Tests, t.contains) }) {
		return a, true
	}
	onlyA, onlyB := without(a.Tests, b.Tests), without(b.Tests, a.Tests)
	if len(onlyA) != 1 || len(onlyB) != 1 || !onlyA[0].sameColumn(onlyB[0]) {
		return Clause{}, false
	}
	tests := slices.Clone(a.Tests)
	tests[slices.IndexFunc(tests, onlyA[0].equal)] = onlyA[0].or(onlyB[0])
	return Clause{Tests: slices.DeleteFunc(tests, Test.always)}, true
}

func without(tests, others []Test) []Test {
	return slices.DeleteFunc(slices.Clone(tests), func(t Test) bool { return slices.ContainsFunc(others, t.equal) })
}

// factor moves to Common the tests that every clause has. That empties no clause, for such a clause
// would hold all the others, and shorten would have merged them.
func (s *Statement) factor() {
	s.Common = s.Clauses[0].Tests
	for _, c := range s.Clauses {
		s.Common = without(s.Common, without(s.Common, c.Tests))
	}
	for i, c := range s.Clauses {
		s.Clauses[i].Tests = without(c.Tests, s.Common)
	}
}

// Count sets each clause's Patients and Share, among the given rows of t. weights is by row of t.
func (s *Statement) Count(t *cohort.Table, rows []int, weights infer.Weights) {
	meeting := func(tests []Test, rows []int) []int {
		rows = slices.Clone(rows)
		for _, test := range tests {
			column := t.Column(test.Column)
			holds := test.On(column)
			rows = slices.DeleteFunc(rows, func(row int) bool { return !holds(row) })
		}
		return rows
	}
	total := weights.Total(rows)
	rows = meeting(s.Common, rows)
	for i, c := range s.Clauses {
		met := meeting(c.Tests, rows)
		s.Clauses[i].Patients, s.Clauses[i].Share = len(met), weights.Total(met)/total
	}
}

// WithBlanks returns the columns that s tests and that have blanks.
func (s *Statement) WithBlanks() []string {
	tests := slices.Clone(s.Common)
	for _, c := range s.Clauses {
		tests = append(tests, c.Tests...)
	}
	var columns []string
	for _, t := range tests {
		if t.Blanks && !slices.Contains(columns, t.Column) {
			columns = append(columns, t.Column)
		}
	}
	return columns
}
