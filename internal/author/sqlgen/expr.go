package sqlgen

import (
	"slices"
	"strconv"
	"strings"
)

const (
	// maxNesting keeps within the 100 entries of SQLite's parser stack, with room for the
	// statement that the query is put in.
	maxNesting = 12
	// maxRun is the most operands in a row. With maxNesting, it keeps within SQLite's limits of
	// 1,000 on an expression's height and 127 on a function's arguments.
	maxRun = 32
)

// An expr is a piece of SQL.
type expr struct {
	sql     string
	open    bool      // it needs brackets as an operand
	nesting int       // 0 for a literal or a column
	reads   []*column // may repeat
}

func atom(sql string) expr { return expr{sql: sql} }

func integer(i int) expr { return expr{sql: strconv.Itoa(i), open: i < 0} }

// A builder makes expressions, and the columns that they read.
type builder struct {
	*Dialect
	columns []*column
	bySQL   map[string]*column
	err     error
}

// compose interleaves text and operands; text has one item more. depth is how deeply the text itself
// nests. An operand that would take the result past maxNesting becomes a column.
func (b *builder) compose(text []string, operands []expr, depth int, open bool) expr {
	out := expr{open: open, nesting: depth + 1}
	var sql strings.Builder
	for i, e := range operands {
		if e.nesting+depth+1 > maxNesting {
			e = b.name("v", e)
		}
		out.nesting = max(out.nesting, e.nesting+depth+1)
		out.reads = append(out.reads, e.reads...)
		sql.WriteString(text[i])
		if e.open && !delimited(text[i], text[i+1]) {
			e.sql = "(" + e.sql + ")"
		}
		sql.WriteString(e.sql)
	}
	out.sql = sql.String() + text[len(operands)]
	return out
}

// delimited reports whether the text around an operand makes brackets unnecessary.
func delimited(before, after string) bool {
	opens := func(mark string) bool { return strings.HasSuffix(before, mark) }
	closes := func(mark string) bool { return strings.HasPrefix(strings.TrimSpace(after), mark) }
	return slices.ContainsFunc([]string{"(", ", ", "WHEN ", "THEN ", "ELSE "}, opens) &&
		slices.ContainsFunc([]string{")", ",", "WHEN", "THEN", "ELSE", "END"}, closes)
}

// fill puts args in place of @1, @2 and so on. One that is needed twice becomes a column.
func (b *builder) fill(template string, args ...expr) expr {
	for i := range args {
		if strings.Count(template, "@"+strconv.Itoa(i+1)) > 1 {
			args[i] = b.name("v", args[i])
		}
	}
	text := strings.Split(template, "@")
	var operands []expr
	for i := 1; i < len(text); i++ {
		operands, text[i] = append(operands, args[text[i][0]-'1']), text[i][1:]
	}
	level, depth, open := 0, 0, false
	for _, r := range template {
		switch r {
		case '(':
			level++
		case ')':
			level--
		}
		depth, open = max(depth, level), open || r == ' ' && level == 0
	}
	isCase := strings.HasPrefix(template, "CASE ") && strings.HasSuffix(template, " END")
	return b.compose(text, operands, depth+strings.Count(template, "CASE "), open && !isCase)
}

func (b *builder) list(before, between, after string, items []expr, depth int, open bool) expr {
	text := slices.Concat([]string{before}, slices.Repeat([]string{between}, len(items)-1), []string{after})
	return b.compose(text, items, depth, open)
}

// reduce combines items from the left, a run at a time.
func reduce(items []expr, combine func([]expr) expr) expr {
	out := items[0]
	for run := range slices.Chunk(items[1:], maxRun-1) {
		out = combine(append([]expr{out}, run...))
	}
	return out
}

// chain joins one or more items with an operator.
func (b *builder) chain(operator string, items ...expr) expr {
	return reduce(items, func(run []expr) expr { return b.list("", " "+operator+" ", "", run, 0, true) })
}

// each fills a template with every item.
func (b *builder) each(template string, items []expr) []expr {
	out := make([]expr, len(items))
	for i, e := range items {
		out[i] = b.fill(template, e)
	}
	return out
}

// among returns the text before and after a list of constants that a value is to be found in.
func (b *builder) among(constants int) (before, after string) {
	if constants <= b.maxSearched {
		return " IN [", "]"
	}
	return " IN (", ")"
}

func (b *builder) in(x expr, members ...expr) expr {
	before, after := " IN (", ")"
	if !slices.ContainsFunc(members, func(e expr) bool { return e.nesting > 0 || len(e.reads) > 0 || strings.HasPrefix(e.sql, "CAST(NULL") }) {
		before, after = b.among(len(members))
	}
	text := slices.Concat([]string{"", before}, slices.Repeat([]string{", "}, len(members)-1), []string{after})
	// PostgreSQL repeats the left side for each member that is not a constant.
	if slices.ContainsFunc(members, func(e expr) bool { return len(e.reads) > 0 }) {
		x = b.name("v", x)
	}
	return b.compose(text, append([]expr{x}, members...), 1, true)
}

// A branch is WHEN … THEN ….
type branch struct{ when, then expr }

// choose returns the first branch that holds, or otherwise. It gives each a line.
func (b *builder) choose(branches []branch, otherwise expr) expr {
	if len(branches) == 0 {
		return otherwise
	}
	var text []string
	var operands []expr
	for _, br := range branches {
		text, operands = append(text, "\n      WHEN ", " THEN "), append(operands, br.when, br.then)
	}
	text[0] = "CASE" + text[0]
	if otherwise.sql != "NULL" {
		text, operands = append(text, "\n      ELSE "), append(operands, otherwise)
	}
	return b.compose(append(text, " END"), operands, 1, false)
}
