package screen

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
)

// Meant holds, for a column, the codes of the warnings about it that the user has ruled out.
type Meant map[string][]string

// anyColumn stands in [Meant] for every column, and for none.
const anyColumn = "*"

func (m Meant) has(column, code string) bool {
	for key, codes := range m {
		if (key == anyColumn || names.Fold(key) == names.Fold(column)) && slices.Contains(codes, code) {
			return true
		}
	}
	return false
}

// Codes lists the code of every warning.
func Codes() []string { return names.Of(checks, func(c check) string { return c.code }) }

// CheckCode returns an error unless code is a warning's.
func CheckCode(code string) error {
	if checkOf(code).code != "" {
		return nil
	}
	cure := "docs/warnings.md lists the codes"
	if near := names.Nearest(code, Codes()); near != "" {
		cure = fmt.Sprintf("did you mean %q?", near)
	}
	return fmt.Errorf("lists %q, which is no warning's code; %s", code, cure)
}

// checkOf returns the check that has a code. For any other code, its own is empty.
func checkOf(code string) check {
	if at := slices.IndexFunc(checks, func(c check) bool { return c.code == code }); at >= 0 {
		return checks[at]
	}
	return check{gravity: limited}
}

// Arrange readies a run's notices to be read: warnings by gravity, and then notes. It leaves out
// repeats, the warnings that are meant, and what only follows from another warning. A notice is
// about the first column that it names.
func Arrange(all []notice.Notice, meant Meant) []notice.Notice {
	all = slices.DeleteFunc(notice.Log(all).Distinct(), func(n notice.Notice) bool { return !n.Note && meant.has(subject(n), n.Code) })
	kept := slices.DeleteFunc(slices.Clone(all), func(n notice.Notice) bool {
		return slices.ContainsFunc(all, func(cause notice.Notice) bool {
			return slices.Contains(checkOf(cause.Code).explains, n.Code) && subject(n) != "" && len(without(n.Columns(), cause.Columns())) == 0
		})
	})
	place := func(n notice.Notice) gravity {
		if n.Note {
			return limited + 1
		}
		return checkOf(n.Code).gravity
	}
	slices.SortStableFunc(kept, func(a, b notice.Notice) int { return cmp.Compare(place(a), place(b)) })
	return kept
}

func subject(n notice.Notice) string {
	if columns := n.Columns(); len(columns) > 0 {
		return columns[0]
	}
	return ""
}
