package phrase

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

// Reading says whom a statement selects. It leads into the common tests, if there are any, and else
// into the clauses.
func Reading(s wording.Statement, form overlap.Form) string {
	whom := "those"
	if s.Except {
		whom = "everyone except those"
	}
	switch {
	case form == overlap.None:
		return "everyone (no rules were asked for)"
	case len(s.Clauses) == 0 && s.Except:
		return "everyone"
	case len(s.Clauses) == 0:
		return "nobody"
	case len(s.Common) > 0 || len(s.Clauses) == 1:
		return whom + " who meet this"
	case s.Except:
		return "everyone except these"
	}
	return whom + " who meet any of these"
}

// AfterCommon leads from a statement's common tests into its clauses.
const AfterCommon = "and also any of these"

// Idle explains why the support rules, as shown, leave out fewer patients than the support does.
const Idle = "The support leaves out more patients, by conditions that are not shown because the coverage rules leave them out too."

// Blanks says how to read the rules for a patient with a blank, or is "" if they test no column that has one.
func Blanks(res *ope.Result, statements ...wording.Statement) string {
	var columns []string
	for _, s := range statements {
		columns = append(columns, Columns(res, s.WithBlanks())...)
	}
	if len(columns) == 0 {
		return ""
	}
	slices.Sort(columns)
	return "A blank (in " + words.List(slices.Compact(columns), 6) + ")" + meetsBlank(res.Lexicon())
}

// meetsBlank completes "A blank" with how [Conditions] speaks of one.
func meetsBlank(l wording.Lexicon) string {
	says := "is missing"
	if l.HasNames() {
		says = wording.NotRecorded
	}
	return fmt.Sprintf(" meets a condition only if that says %q.", says)
}

// LongerRules says what the most accurate rule set tried would give, if it is longer than the chosen one
// and its accuracy differs in the digits shown. Otherwise it is "".
func LongerRules(tried []ope.RuleSet) string {
	at := slices.IndexFunc(tried, func(s ope.RuleSet) bool { return s.Chosen })
	if at < 0 {
		return ""
	}
	chosen, best := tried[at], tried[at]
	for _, s := range tried {
		if s.Accuracy > best.Accuracy {
			best = s
		}
	}
	if best.Conditions <= chosen.Conditions || Fixed(best.Accuracy, 2) == Fixed(chosen.Accuracy, 2) {
		return ""
	}
	return fmt.Sprintf("The most accurate rules tried reach %s, with %s in place of %d.",
		Fixed(best.Accuracy, 2), words.Of(best.Conditions, "condition"), chosen.Conditions)
}
