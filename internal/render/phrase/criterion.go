package phrase

import (
	"regexp"
	"strings"

	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/ope"
)

// criterionToken matches quoted text, a negated flag with what ends it, a name, or a comparison.
var criterionToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\bnot (` + nameToken + `)($|\)| and\b| or\b)|` + nameToken + `| (?:[<>!=]=|[<>=]) `)

const nameToken = "`[^`]*`|[\\pL_][\\pL\\pN_]*"

// Criterion writes a condition of the guideline language in words: "sex is F and no pregnancy".
func Criterion(res *ope.Result, condition string) string {
	comparisons := map[string]string{"=": "is", "==": "is", "!=": "is not", "<": "under", "<=": "at most", ">": "over", ">=": "at least"}
	return criterionToken.ReplaceAllStringFunc(condition, func(token string) string {
		if said, ok := comparisons[strings.TrimSpace(token)]; ok {
			return " " + said + " "
		} else if token[0] == '"' && len(token) > 2 {
			return token[1 : len(token)-1]
		} else if m := criterionToken.FindStringSubmatch(token); m[1] != "" {
			return wording.Flag(Column(res, strings.Trim(m[1], "`")), false) + m[2]
		}
		return res.Lexicon().Condition(token)
	})
}
