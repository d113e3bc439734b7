package phrase

import (
	"slices"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// Policy returns a policy's title if that tells it from the others, and else its name.
func Policy(res *ope.Result, name string) string { return res.Lexicon().Policy(name) }

// Policies is [Policy] of each name.
func Policies(res *ope.Result, policies []string) []string {
	return names.Of(policies, res.Lexicon().Policy)
}

// Treatment returns a treatment's label, or an action such as "50% NIT, 50% SXT" with labels.
func Treatment(res *ope.Result, nameOrAction string) string {
	return res.Lexicon().Treatment(nameOrAction)
}

// Column returns what the study calls a column.
func Column(res *ope.Result, column string) string { return res.NameOf(column).Name }

// Columns is [Column] of each.
func Columns(res *ope.Result, columns []string) []string {
	return names.Of(columns, func(column string) string { return Column(res, column) })
}

// Covariate labels a row of a table: "ward: icu", or for no level, "kidney function, mL/min".
func Covariate(res *ope.Result, column, level string) string {
	switch n := res.NameOf(column); {
	case level != "":
		return n.Name + ": " + level
	case n.Unit != "":
		return n.Name + ", " + n.Unit
	default:
		return n.Name
	}
}

// Tests writes tests in plain words, to be joined by "and".
func Tests(res *ope.Result, tests []wording.Test) []string { return res.Lexicon().Say(tests) }

// Conditions is [Tests] if the study has names. If not, it writes them much as a guideline would.
func Conditions(res *ope.Result, tests []wording.Test) []string {
	if res.Lexicon().HasNames() {
		return Tests(res, tests)
	}
	return wording.Say(tests)
}

// Noun is what a row of the cohort is: an "episode" if ids repeat, and else a "patient".
func Noun(res *ope.Result) string {
	if res.Patients.Clusters > 0 || res.Patients.TotalIDs > 0 {
		return "episode"
	}
	return "patient"
}

// Rows counts rows of the cohort: "12 patients", or "12 episodes".
func Rows(res *ope.Result, n int) string { return words.Of(n, Noun(res)) }

// Whom counts some rows, of which a reader is shown the masked number, and which have so many distinct
// ids: "120 patients", or if ids repeat, "120 episodes of 95 patients". The patients are rounded if an
// exact number would narrow a masked one, or tell how few rows are repeats.
func Whom(res *ope.Result, limit mask.Limit, rows int, shown mask.Count, ids int) string {
	text := shown.Of(Noun(res))
	switch {
	case Noun(res) == "patient" || ids == 0:
		return text
	case ids == rows:
		return text + " of as many patients"
	case shown.Exact() && !limit.Small(rows-ids) || limit.Small(ids):
		return text + " of " + limit.Count(ids).Of("patient")
	}
	return text + " of " + limit.Rounded(ids) + " patients"
}

// Notices returns the warnings and notes of res in people's words.
func Notices(res *ope.Result) []notice.Notice {
	notices := slices.Clone(res.Notices())
	for at, n := range notices {
		notices[at] = res.Lexicon().Notice(n, Noun(res))
	}
	return notices
}

// Warnings is [Notices] with nothing masked. A result that was read from JSON keeps its own words.
func Warnings(res *ope.Result) []ope.Warning {
	warnings := slices.Clone(res.Warnings)
	for at, n := range Notices(res) {
		warnings[at].Message = n.String()
	}
	return warnings
}
