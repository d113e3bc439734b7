package query

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// A step is a row of the attrition table. In a query, the column passed counts the steps after
// `treated` that an episode has got through.
type step struct{ name, keeps string }

// earlySteps returns the steps that read no events but the treatments. Their tests read the treated
// day t, the first and last days of its span, and its patient's day of death.
func earlySteps(r *recipe.Recipe, first, last, death string) []step {
	washout := "t.previous IS NULL"
	if from := r.Index.Washout.From; from != recipe.Ever {
		washout += " OR t.day - t.previous > " + strconv.Itoa(-from)
	}
	steps := []step{
		{"washout", washout},
		{"observed", fmt.Sprintf("t.day BETWEEN %s AND %s AND t.day <= coalesce(%s, t.day)", first, last, death)},
	}
	if days := r.Index.PriorObservation; days != nil {
		steps = append(steps, step{"prior_observation", fmt.Sprintf("t.day - %s >= %d", first, *days)})
	}
	return steps
}

func countEarly(r *recipe.Recipe) int { return len(earlySteps(r, "", "", "")) }

// stepNames lists the steps after `treated`, but for `first`.
func stepNames(r *recipe.Recipe) []string {
	list := names.Of(earlySteps(r, "", "", ""), func(s step) string { return s.name })
	if r.Index.Indication != nil {
		list = append(list, "indication")
	}
	for _, c := range r.Criteria {
		list = append(list, map[bool]string{false: "include: ", true: "exclude: "}[c.Excludes]+c.Label)
	}
	return list
}

// passed counts the steps that are passed, on from those before.
func passed(before int, steps []step) string {
	if len(steps) == 0 {
		return strconv.Itoa(before)
	}
	var b strings.Builder
	for i, step := range steps {
		fmt.Fprintf(&b, "\n      WHEN (%s) IS NOT TRUE THEN %d -- %s", step.keeps, before+i, step.name)
	}
	return fmt.Sprintf("CASE%s\n      ELSE %d END", b.String(), before+len(steps))
}

// episodeColumns are those of an episode. Its follow-up can last until day observed_to, and died_on also
// counts from day 0.
func episodeColumns() []string {
	return []string{"patient", "day", "treatment", "birth", "sex", "observed_to", "died_on"}
}

// candidates defines every treated day, with episodeColumns and how many of the early steps it passed.
func (s *statement) candidates() string {
	r := s.plan.recipe
	given := s.events("given", "The treatments' rows. A day is counted from 1970-01-01.", reading{sets: treatmentSets(r)})
	parts := names.Of(r.Index.Treatments, func(t recipe.Treatment) string {
		return "max(" + either(s.inAny(t.Sets), s.Literal("+"+t.Name), "''") + ")"
	})
	from := s.define("treated", "One row for each patient and day with a treatment.", selection{
		items: []string{"patient", "day", as("substr("+chain("||", "''", parts)+", 2)", "treatment"), "lag(day) OVER (PARTITION BY patient ORDER BY day) AS previous"},
		from:  given + " AS v", where: "patient <> '' AND day IS NOT NULL", group: "patient, day",
	}) + " AS t"

	first, last := "o.first_day", "o.last_day"
	if r.Periods.Table.Text == "" {
		first, last = "("+strconv.Itoa(*r.Periods.Since)+")", "("+strconv.Itoa(*r.Periods.Until)+")"
	} else {
		from += "\n  LEFT JOIN " + s.spans() + " AS o ON o.patient = t.patient AND t.day BETWEEN o.first_day AND o.last_day"
	}
	birth, sex, death := s.AsText("NULL"), s.AsText("NULL"), "CAST(NULL AS INTEGER)"
	if persons := s.persons(); persons != "" {
		birth, sex, death = "p.birth", "p.sex", "p.death"
		from += "\n  LEFT JOIN " + persons + " AS p ON p.patient = t.patient"
	}
	return s.define("candidates", "How many steps of the attrition each treated day passes, of those that read no other event.", selection{
		items: []string{
			"t.patient", "t.day", "t.treatment", as(birth, "birth"), as(sex, "sex"), as(last+" - t.day", "observed_to"), as(death+" - t.day", "died_on"),
			as(passed(0, earlySteps(r, first, last, death)), "passed"),
		},
		from: from, shared: true,
	})
}

// episodes defines the candidates that pass the early steps.
func (s *statement) episodes(candidates string) string {
	return s.define("episodes", "", selection{items: episodeColumns(), from: candidates, where: "passed = " + strconv.Itoa(countEarly(s.plan.recipe)), shared: true})
}

// conditionFeatures returns the features that the criteria read.
func conditionFeatures(r *recipe.Recipe) []recipe.Feature {
	read, seen := map[string]bool{}, map[*program.Node]bool{}
	var visit func(n *program.Node)
	visit = func(n *program.Node) {
		if seen[n] {
			return
		}
		seen[n] = true
		if n.Op == program.Read {
			read[names.Fold(r.Conditions.Inputs[n.Index].Name)] = true
		}
		for _, a := range n.Args {
			visit(a)
		}
	}
	for _, c := range r.Criteria {
		visit(c.Condition)
	}
	return slices.DeleteFunc(slices.Clone(r.Features), func(f recipe.Feature) bool { return !read[names.Fold(f.Name)] })
}

// judged adds to the measured episodes how many of all the steps each passed.
func (s *statement) judged(m measured) string {
	r, from := s.plan.recipe, m.name
	var steps []step
	if r.Index.Indication != nil {
		steps = append(steps, step{"indication", "indicated = 1"})
	}
	if len(r.Criteria) > 0 {
		var nodes []*program.Node
		for _, c := range r.Criteria {
			nodes = append(nodes, c.Condition)
		}
		layers, tests := s.Conditions(r.Conditions, nodes, func(input string) string { return m.features[names.Fold(input)] })
		for _, layer := range layers {
			from = s.define("condition_terms", "", selection{items: append([]string{"*"}, layer...), from: from, once: true})
		}
		for i, c := range r.Criteria {
			if c.Excludes {
				steps = append(steps, step{"exclude " + sqlgen.Slug(c.Label), "(" + tests[i] + ") IS NOT TRUE"})
			} else {
				steps = append(steps, step{"include " + sqlgen.Slug(c.Label), tests[i]})
			}
		}
	}
	count := passed(countEarly(r), steps)
	if s.sealed != "" {
		count = fill(s.sealed, count)
	}
	return s.define("judged", "The remaining steps. An unknown condition neither includes nor excludes.",
		selection{items: []string{"*", as(count, "passed")}, from: from, shared: true})
}

// kept defines the cohort's episodes, with the given columns of judged.
func (s *statement) kept(judged string, columns ...string) string {
	r := s.plan.recipe
	q := selection{items: columns, from: judged, where: "passed = " + strconv.Itoa(len(stepNames(r)))}
	if r.Index.Every {
		q.once = true
		return s.define("kept", "", q)
	}
	q.items = append(slices.Clone(columns), "row_number() OVER (PARTITION BY patient ORDER BY day) AS nth")
	return s.define("kept", "Each patient's earliest episode.", selection{items: columns, from: s.define("ranked", "", q), where: "nth = 1", once: true})
}
