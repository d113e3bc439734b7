// Package poltest makes seeded random guidelines, and patients with missing values for them.
// It is for tests only.
package poltest

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

// Options limits what a random guideline may hold. The zero value allows the whole language.
type Options struct {
	// Simple keeps to flags, levels and thresholds: no arithmetic, and no input compared with another.
	Simple bool
	// Portable leaves out `log` and `^`, whose last digit differs between mathematics libraries.
	Portable bool
	// Comments scatters comments and line breaks between the words.
	Comments bool
}

// declarations names the columns of Patients. Some names need backticks, and some are keywords.
const declarations = `treatments A "Drug A", B, ` + "`C's \\`mix\\``" + `, any
input a, source, ` + "`c d`" + `: flag
input x: number from -5 to 10
input ` + "`not`" + `: number
input ward: one of "icu", "ER", "o'ward \"3\""
input code: text
`

type generator struct {
	*rand.Rand
	Options
	flags, numbers []string
}

// Guideline returns the text of a valid guideline over the columns of Patients. It may leave names
// unused and hold rules that never match.
func Guideline(seed uint64, opt Options) string {
	g := generator{rand.New(rand.NewPCG(seed, 1)), opt, []string{"a", "source", "`c d`"}, []string{"x", "`not`"}}
	lines := []string{"param limit = " + g.constant()}
	for i := range g.IntN(4) {
		name := "d" + strconv.Itoa(i)
		if g.Simple || g.IntN(2) == 0 {
			lines = append(lines, "define "+name+" = "+g.condition(2))
			g.flags = append(g.flags, name)
		} else {
			lines = append(lines, "define "+name+" = "+g.number(2))
			g.numbers = append(g.numbers, name)
		}
	}
	g.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	for range g.IntN(5) / 2 {
		lines = append(lines, "eligible when "+g.condition(1)+" or "+g.condition(1))
	}
	for range g.IntN(4) {
		lines = append(lines, "avoid "+g.treatments(1+g.IntN(2))+" when "+g.condition(1))
	}
	for i := range g.IntN(5) {
		opening := "when " + g.condition(2)
		switch label := fmt.Sprintf(`rule "it's \"%d\"": `, i); g.IntN(8) {
		case 0:
			opening = label
		case 1, 2, 3:
			opening = label + opening
		}
		lines = append(lines, opening+" give "+g.action())
	}
	lines = append(lines, "otherwise give "+g.action())
	text := declarations + strings.Join(lines, "\n") + "\n"
	if g.Comments {
		return g.scatter(text)
	}
	return text
}

func (g *generator) pick(options ...string) string { return options[g.IntN(len(options))] }

func (g *generator) constant() string { return g.pick("0", "1", "2", "3", "-1", "0.5", "250%", "7") }

func (g *generator) threshold() string { return g.pick(g.constant(), g.constant(), "limit") }

func (g *generator) level() string { return g.pick(`"icu"`, `"er"`, `" ICU"`, `"o'ward \"3\""`) }

func (g *generator) condition(depth int) string {
	if depth == 0 {
		return g.test(0)
	}
	inner := func() string { return g.condition(depth - 1) }
	switch g.IntN(10) {
	case 0, 1:
		return inner() + " and " + inner()
	case 2, 3:
		return "(" + inner() + " or " + inner() + g.pick("", " or "+g.test(0)) + ")"
	case 4:
		return "not " + inner()
	case 5:
		return "(if " + inner() + " then " + inner() + " else " + inner() + ")"
	case 6:
		return "(" + inner() + ") " + g.pick("is known", "is missing", "= a", "!= true")
	}
	return g.test(depth)
}

func (g *generator) test(depth int) string {
	op := g.pick(" < ", " <= ", " > ", " >= ", " = ", " != ")
	kinds := 14
	if g.Simple {
		kinds = 10
	}
	switch g.IntN(kinds) {
	case 0, 1, 2:
		return g.pick(g.flags...)
	case 3, 4:
		return g.pick(g.numbers...) + op + g.threshold()
	case 5:
		return g.pick(g.threshold()+op+g.pick(g.numbers...), g.pick(g.numbers...)+" in (1, "+g.threshold()+")")
	case 6:
		return g.pick("a", "x", "`not`", "ward", "code") + g.pick(" is missing", " is known")
	case 7, 8:
		return "ward " + g.pick("= "+g.level(), "!= "+g.level(), g.pick("in", "not in")+" ("+g.level()+", "+g.level()+")")
	case 9:
		return "code " + g.pick(`starts with "n3"`, `starts with "N39"`, `starts with "1%"`, `starts with "i_"`, `= "n39"`, `!= "N39.0"`)
	case 10:
		return g.pick("code = ward", `(if a then code else "icu") = "ICU"`, g.number(0)+" in ("+g.number(depth)+", 2)")
	}
	return g.number(depth+1) + op + g.number(depth)
}

func (g *generator) number(depth int) string {
	if depth == 0 {
		return g.pick(g.pick(g.numbers...), g.pick(g.numbers...), g.threshold())
	}
	inner := func() string { return g.number(depth - 1) }
	kinds := 9
	if g.Portable {
		kinds = 7
	}
	switch g.IntN(kinds) {
	case 0, 1:
		return inner() + g.pick(" + ", " - ", " * ", " / ") + inner()
	case 2:
		return g.pick("", "-") + "(" + inner() + g.pick(" + ", " - ") + inner() + ")"
	case 3:
		return g.pick("min", "max") + "(" + inner() + ", " + inner() + g.pick("", ", 2") + ")"
	case 4:
		return g.pick("abs", "floor", "sqrt") + "(" + inner() + ")"
	case 5, 6:
		return "(if " + g.condition(depth-1) + " then " + inner() + " else " + inner() + ")"
	case 7:
		return "log(" + inner() + ")"
	}
	return inner() + " ^ " + g.number(0)
}

func (g *generator) treatments(n int) string {
	all := []string{"A", "B", "`C's \\`mix\\``", "any"}
	g.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return strings.Join(all[:n], ", ")
}

func (g *generator) set() string {
	switch g.IntN(8) {
	case 0:
		return "usual care"
	case 1:
		return "usual care except " + g.treatments(1+g.IntN(2))
	case 2, 3:
		return "any of " + g.treatments(2+g.IntN(2))
	}
	return g.treatments(1)
}

func (g *generator) action() string {
	if g.IntN(3) > 0 {
		return g.set()
	}
	parts := strings.Fields(g.pick("50% 50%", "70% 30%", "20% 30% 50%", "12.5% 0% 87.5%"))
	for i := range parts {
		parts[i] += " (" + g.set() + ")"
	}
	return strings.Join(parts, ", ")
}

// scatter replaces some of the spaces and line breaks that are outside quotes.
func (g *generator) scatter(text string) string {
	var b strings.Builder
	var quote, previous rune
	for i, r := range text {
		switch {
		case quote == 0 && (r == '"' || r == '`'):
			quote = r
		case r == quote && previous != '\\':
			quote = 0
		case quote == 0 && (r == ' ' || r == '\n') && g.IntN(8) == 0:
			comment := "# note " + strconv.Itoa(i) + "\n"
			b.WriteString(g.pick("\n", "\n\n", "\t", " "+comment, "\n"+comment, "\n\n"+comment+"\n"))
		}
		b.WriteRune(r)
		previous = r
	}
	return b.String()
}
