package sqlgen

import (
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// maxEnumerated is the most `avoid` conditions for which all of a rule's possible recommendations are
// listed in a CASE. Such a list is easy to read, but doubles with each condition.
const maxEnumerated = 3

// A decided is a rule, and whether it decided the row.
type decided struct {
	*program.Rule
	is expr
}

// enumerate returns a rule's recommendation as a choice among texts, if there are few.
func (g *generator) enumerate(rule *program.Rule) (expr, bool) {
	conditions := g.avoids(rule.Avoidable)
	if len(conditions) > maxEnumerated {
		return expr{}, false
	}
	text := func(struck []int) string {
		return program.FormatAction(g.program.Choices(program.Recorded{}.Strike(rule.Sets, struck)))
	}
	var branches []branch
	for subset := 1<<len(conditions) - 1; subset > 0; subset-- { // each before its own subsets
		var holding []expr
		for i, e := range conditions {
			if subset>>i&1 == 1 {
				holding = append(holding, e)
			}
		}
		struck := slices.DeleteFunc(slices.Clone(rule.Avoidable), func(t int) bool {
			return !slices.ContainsFunc(holding, func(e expr) bool { return e.sql == g.avoided(t).sql })
		})
		if left := text(struck); left != "" {
			branches = append(branches, branch{g.chain("AND", holding...), g.text(left)})
		}
	}
	return g.choose(branches, g.text(text(nil))), true
}

// A slot holds the nth set of whichever rule decided the row, without the avoided treatments.
type slot struct {
	head  expr // "any of " and the like; NULL if the set is empty
	list  expr // its treatments as they are written, each after ", "
	key   expr // the same for equal sets
	share expr // as written; 0 if the set is empty
}

// assemble computes a recommendation as program.Recorded.Strike and program.FormatAction do.
func (g *generator) assemble(rules []decided) expr {
	count, smallest := 0, 1.0
	for _, rule := range rules {
		count = max(count, len(rule.Sets))
		for _, set := range rule.Sets {
			smallest = min(smallest, set.Share)
		}
	}
	others := merges(rules, count)
	slots, shares := make([]slot, count), make([]expr, count)
	for n := range slots {
		slots[n] = g.slot(rules, n, others[n] != nil)
	}
	written := func(s slot) expr { return g.fill("@1 || substr(@2, 3)", s.head, s.list) }
	if count == 1 {
		return written(slots[0])
	}
	for n := range slots {
		slots[n].share = g.name("share", slots[n].share)
		shares[n] = slots[n].share
	}
	total := g.name("total", g.chain("+", shares...))
	var present, alone, parts []expr
	for n, s := range slots {
		share := g.name("share", g.merged(slots, n, others[n]))
		percent := g.percent(g.fill("CASE WHEN @2 BETWEEN @3 AND @4 THEN @1 ELSE @1 / nullif(@2, 0) END",
			share, total, g.double(1-1e-12), g.double(1+1e-12)), smallest)
		present = append(present, g.fill("CASE WHEN @1 > 0 THEN 1 ELSE 0 END", share))
		alone = append(alone, g.fill("CASE WHEN @1 > 0 THEN @2 ELSE '' END", share, written(s)))
		bracketed := g.fill("CASE WHEN @1 IN ('', 'usual care') THEN @2 ELSE '(' || @3 || ')' END", s.head, written(s), written(s))
		parts = append(parts, g.fill("CASE WHEN @1 > 0 THEN ', ' || @2 || '% ' || @3 ELSE '' END", share, percent, bracketed))
	}
	return g.fill("CASE WHEN @1 = 1 THEN @2 ELSE substr(@3, 3) END", g.chain("+", present...), g.chain("||", alone...), g.chain("||", parts...))
}

// merges lists, for each slot, the others whose set can become equal to its own.
func merges(rules []decided, count int) [][]int {
	others := make([][]int, count)
	for _, rule := range rules {
		for n, a := range rule.Sets {
			for m, b := range rule.Sets {
				shared := slices.ContainsFunc(a.Treatments, func(t int) bool { return slices.Contains(b.Treatments, t) })
				if n != m && a.Except == b.Except && (a.Except || shared) && !slices.Contains(others[n], m) {
					others[n] = append(others[n], m)
				}
			}
		}
	}
	return others
}

// merged returns slot n's share after equal sets are merged: their total in the first, and 0 in the
// rest.
func (g *generator) merged(slots []slot, n int, others []int) expr {
	var earlier []expr
	terms := []expr{slots[n].share}
	for _, m := range slices.Sorted(slices.Values(others)) {
		if same := g.fill("@1 = @2", slots[n].key, slots[m].key); m < n {
			earlier = append(earlier, same)
		} else {
			terms = append(terms, g.fill("CASE WHEN @1 THEN @2 ELSE 0 END", same, slots[m].share))
		}
	}
	if earlier == nil {
		return g.chain("+", terms...)
	}
	return g.fill("CASE WHEN @1 THEN 0 ELSE @2 END", g.chain("OR", earlier...), g.chain("+", terms...))
}

func (g *generator) slot(rules []decided, n int, keyed bool) slot {
	var heads, lists, keys, shares []branch
	for _, rule := range rules {
		if n >= len(rule.Sets) {
			continue
		}
		set := rule.Sets[n]
		members, head := set.Treatments, "CASE @1 WHEN 0 THEN NULL WHEN 1 THEN '' ELSE 'any of ' END"
		if set.Except {
			more := slices.DeleteFunc(slices.Clone(rule.Avoidable), func(t int) bool { return slices.Contains(members, t) })
			members, head = slices.Concat(members, more), "CASE @1 WHEN 0 THEN 'usual care' ELSE 'usual care except ' END"
		}
		size := g.over(set, members, "+", integer(0), func(int) expr { return integer(1) })
		list := g.over(set, members, "||", g.text(""), func(t int) expr { return g.text(", " + names.Quote(g.program.Treatments[t].Name)) })
		heads, lists = append(heads, branch{rule.is, g.fill(head, size)}), append(lists, branch{rule.is, list})
		shares = append(shares, branch{rule.is, g.double(set.Share)})
		if keyed {
			key := g.over(set, slices.Sorted(slices.Values(members)), "||", g.text(""), func(t int) expr { return g.text(" " + strconv.Itoa(t)) })
			keys = append(keys, branch{rule.is, g.chain("||", g.text(strconv.FormatBool(set.Except)), key)})
		}
	}
	s := slot{head: g.name("head", g.choose(heads, g.null(dsl.Text))), list: g.name("list", g.choose(lists, g.null(dsl.Text)))}
	s.key = g.name("key", g.choose(keys, g.null(dsl.Text)))
	s.share = g.fill("CASE WHEN @1 IS NULL THEN 0 ELSE @2 END", s.head, g.choose(shares, g.double(0)))
	return s
}

// over joins value(t) with operator, over the members that the set lists after `avoid` is applied.
// `avoid` removes a treatment from a plain set's list, and adds it to the list of `usual care except`.
func (g *generator) over(set program.Set, members []int, operator string, none expr, value func(t int) expr) expr {
	items := []expr{none}
	for _, t := range members {
		item := value(t)
		switch {
		case set.Except && !slices.Contains(set.Treatments, t):
			item = g.fill("CASE WHEN @1 THEN @2 ELSE @3 END", g.avoided(t), item, none)
		case !set.Except && g.program.Treatments[t].Avoided != nil:
			item = g.fill("CASE WHEN @1 THEN @2 ELSE @3 END", g.avoided(t), none, item)
		}
		items = append(items, item)
	}
	return g.chain(operator, items...)
}

// percent writes a share, of at least smallest, to the six digits of literal.Percent. Engines round
// halves differently, and scaling can round a number onto a half. So the number is split, by 2²⁷ + 1,
// into two parts whose products are exact (Dekker 1971), and only an exact half is rounded to even.
func (g *generator) percent(share expr, smallest float64) expr {
	p := g.name("percent", g.fill("@1 * 100", share))
	var decades []branch
	power := 1
	for ; math.Pow10(power) > smallest*100 && power > -16; power-- {
		decades = append(decades, branch{g.fill("@1 >= @2", p, g.double(math.Pow10(power))), g.double(math.Pow10(5 - power))})
	}
	scale := g.name("scale", g.choose(decades, g.double(math.Pow10(5-power))))
	high := g.fill("@1 * 134217729 - (@1 * 134217729 - @1)", p)
	down := g.name("down", g.fill("floor(@1 * @2)", p, scale))
	over := g.fill("@1 * @2 - (@3 + 0.5) + (@4 - @1) * @2", high, scale, down, p)
	rounded := g.fill("CASE WHEN @1 > 0 OR (@1 = 0 AND @2 <> 2 * floor(@2 / 2)) THEN @2 + 1 ELSE @2 END", over, down)
	return g.fill(g.shortest, g.fill("@1 / @2", rounded, scale))
}
