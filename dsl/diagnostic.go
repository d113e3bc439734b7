package dsl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
)

const (
	maxErrors = 100 // reporting stops here
	maxAround = 80  // characters of a long line that are shown on each side of the caret
)

// Severity says whether a diagnostic stops a guideline from being used.
type Severity string

// The severities. Only an Error stops a guideline.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
	Note    Severity = "note"
)

// Diagnostic is a message about a place in a file.
type Diagnostic struct {
	File     string
	Pos      // zero if the message is about the whole file
	Severity Severity
	Message  string
	Source   string // the text of the line
}

// String returns `file:line:col: message`, then the line and a caret. It is safe for a terminal.
func (d Diagnostic) String() string {
	message := safe.Text(d.Message)
	if d.Severity != Error {
		message = string(d.Severity) + ": " + message
	}
	if d.Line == 0 {
		return safe.Line(d.File) + ": " + message
	}
	line := []rune(strings.ReplaceAll(d.Source, "\t", " "))
	at := max(0, min(d.Col-1, len(line)))
	before, after := string(line[max(0, at-maxAround):at]), string(line[at:min(len(line), at+maxAround)])
	if at > maxAround {
		before = "..." + before
	}
	if at+maxAround < len(line) {
		after += "..."
	}
	before = safe.Line(before)
	return fmt.Sprintf("%s:%d:%d: %s\n    %s%s\n    %s^", safe.Line(d.File), d.Line, d.Col, message,
		before, safe.Line(after), strings.Repeat(" ", runewidth.StringWidth(before)))
}

// Diagnostics is a list of diagnostics. The errors of this package and of policy.Compile have this type.
type Diagnostics []Diagnostic

// Error returns every diagnostic, one after another.
func (ds Diagnostics) Error() string { return strings.Join(names.Of(ds, Diagnostic.String), "\n") }

// Err returns those of severity Error, or nil if there are none.
func (ds Diagnostics) Err() error {
	errs := slices.DeleteFunc(slices.Clone(ds), func(d Diagnostic) bool { return d.Severity != Error })
	if len(errs) == 0 {
		return nil
	}
	return errs
}

// Diagnose returns a diagnostic about a place in f.
func (f *File) Diagnose(pos Pos, severity Severity, message string) Diagnostic {
	d := Diagnostic{File: f.Name, Pos: pos, Severity: severity, Message: message}
	if pos.Line >= 1 && pos.Line <= len(f.lines) {
		d.Source = f.lines[pos.Line-1]
	}
	return d
}

// reporter collects a file's errors.
type reporter struct {
	file  *File
	found Diagnostics
}

func (r *reporter) full() bool { return len(r.found) >= maxErrors }

// errorf keeps only the first error at a position: a second nearly always follows from the first.
func (r *reporter) errorf(pos Pos, format string, args ...any) {
	if r.full() || slices.ContainsFunc(r.found, func(d Diagnostic) bool { return d.Pos == pos }) {
		return
	}
	r.found = append(r.found, r.file.Diagnose(pos, Error, fmt.Sprintf(format, args...)))
}

func (r *reporter) sorted() Diagnostics {
	slices.SortStableFunc(r.found, func(a, b Diagnostic) int { return a.compare(b.Pos) })
	if r.full() {
		return append(r.found, r.file.Diagnose(Pos{}, Error, "too many errors: mend these first"))
	}
	return r.found
}

// suggest returns the end of a message: "did you mean …?" if a candidate is near name, or else hint.
func suggest(name string, candidates []string, quote func(string) string, hint string) string {
	if near := names.Nearest(name, candidates); near != "" {
		return "did you mean " + quote(near) + "?"
	}
	return hint
}
