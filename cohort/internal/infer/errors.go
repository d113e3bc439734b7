package infer

import (
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// wordsWhere returns the words that the test picks out, in the order of the file, up to more than a
// message lists.
func (in *inference) wordsWhere(test func(word int) bool) []string {
	const enough = 1000
	var list []string
	for i, word := range in.Present() {
		if test(i) && len(list) < enough {
			list = append(list, word)
		}
	}
	return list
}

// badCellError names the first cell that r cannot read as what, "number" or "date", and the cure.
func (in *inference) badCellError(r parsed, what string) error {
	place, text := in.first(r.fails)
	more := ""
	if r.badCells > 1 {
		more = fmt.Sprintf(" (%d cells are not)", r.badCells)
	}
	mark := byte('.')
	if in.mark == scalar.CommaMark || in.evidence == scalar.CommaMark {
		mark = ','
	}
	bad := in.wordsWhere(r.fails)
	whole := !in.Some(func(i int) bool { return !r.fails(i) && r.values[i] != math.Trunc(r.values[i]) })
	cure := literal.Cure(in.name, bad, mark, whole)
	if slices.ContainsFunc(bad, literal.IsLimit) {
		cure += "; or list the column under `ignore`"
	} else if !in.numeric {
		cure += "; or list the column under `categorical` if it holds codes, or under `ignore`"
	}
	return fmt.Errorf("%s: column %s holds %s, which is not a %s%s. %s", place, scalar.Quote(in.name), text, what, more, cure)
}

// failurePattern matches what a spreadsheet shows for a formula that failed, in any language: #REF!,
// #NAME?, #DIV/0!, #WERT!, #¡VALOR!, and LibreOffice's Err:502.
var failurePattern = regexp.MustCompile(`^(?:#[¡¿]?\p{Lu}[\p{Lu}/0_.]+[!?]|#GETTING_DATA|Err:[57]\d\d)$`)

// dropFailedFormulas takes a spreadsheet's error values out of the dictionary, so that they become no
// levels and change no column's kind. It returns an error that names the first.
func (in *inference) dropFailedFormulas() error {
	failed := func(i int) bool {
		word := in.Word(i)
		return (word[0] == '#' || len(word) > 3 && word[3] == ':') && failurePattern.MatchString(word)
	}
	if !in.Some(failed) {
		return nil
	}
	place, text := in.first(failed)
	err := fmt.Errorf("%s: column %s holds %s, a spreadsheet's error value. Mend the formula; or, to read it as not recorded, add %s to the study file; "+
		"or list the column under `ignore`", place, scalar.Quote(in.name), text, literal.MissingLine(in.name, in.wordsWhere(failed)...))
	for i := range in.Present() {
		if failed(i) {
			in.Counts[i] = 0
		}
	}
	return err
}
