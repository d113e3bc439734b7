package dsl

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	width     = 100
	indent    = "  "
	maxIndent = 8
)

// writer lays pieces out in lines, and puts the comments back between them.
type writer struct {
	file     *File
	comments []Comment // not yet written
	lines    []string
}

// blankAbove writes one blank line if pos starts a line of the source and the line above is blank.
func (w *writer) blankAbove(pos Pos) {
	source := w.file.lines
	if len(w.lines) == 0 || pos.Line < 2 || pos.Line > len(source) || strings.TrimFunc(source[pos.Line-2], isSpace) != "" {
		return
	}
	line := source[pos.Line-1]
	if margin := line[:len(line)-len(strings.TrimLeftFunc(line, isSpace))]; utf8.RuneCountInString(margin) == pos.Col-1 {
		w.lines = append(w.lines, "")
	}
}

func (w *writer) commentBefore(pos Pos) bool {
	return len(w.comments) > 0 && w.comments[0].compare(pos) < 0
}

// flush writes the comments that come before pos. margin is their indentation, "" between statements.
func (w *writer) flush(pos Pos, margin string) {
	for first := true; w.commentBefore(pos); first = false {
		c := w.comments[0]
		w.comments = w.comments[1:]
		if first && !c.OwnLine && len(w.lines) > 0 {
			w.lines[len(w.lines)-1] += " " + c.Text
			continue
		}
		if margin == "" {
			w.blankAbove(c.Pos)
		}
		w.lines = append(w.lines, margin+c.Text)
	}
}

func (w *writer) statement(pieces []piece) {
	w.flush(pieces[0].pos, "")
	w.blankAbove(pieces[0].pos)
	start := 0
	for i := 1; i < len(pieces); i++ {
		if pieces[i].rank == rankAlways || w.commentBefore(pieces[i].pos) {
			w.wrap(pieces[start:i], min(start, 1), min(start, 1)+1)
			w.flush(pieces[i].pos, indent)
			start = i
		}
	}
	w.wrap(pieces[start:], min(start, 1), min(start, 1)+1)
}

// wrap writes pieces from a new line at one level of indentation, and continues them at another.
// It breaks at the places of lowest rank, and fills each line with as many whole parts as fit.
func (w *writer) wrap(pieces []piece, level, continued int) {
	room := func() int { return width - len(indent)*min(level, maxIndent) }
	lowest := math.MaxInt
	for _, p := range pieces[1:] {
		if p.rank > 0 {
			lowest = min(lowest, p.rank)
		}
	}
	if lowest == math.MaxInt || length(pieces) <= room() {
		w.lines = append(w.lines, strings.Repeat(indent, min(level, maxIndent))+join(pieces))
		return
	}
	// Two cases get a line for each part: the branches of an `if`, and an `or` whose parts contain
	// `and`.
	fill := lowest != rankBranch && (lowest != rankOperator+precOr ||
		!slices.ContainsFunc(pieces, func(p piece) bool { return p.text == "and" }))
	start, part := 0, 0
	for i := 1; i <= len(pieces); i++ {
		if i < len(pieces) && pieces[i].rank != lowest {
			continue
		}
		if part > start && (!fill || length(pieces[start:i]) > room()) {
			w.wrap(pieces[start:part], level, continued+1)
			start, level = part, continued
		}
		part = i
	}
	w.wrap(pieces[start:], level, continued+1)
}

func join(pieces []piece) string {
	var b strings.Builder
	for i, p := range pieces {
		if i > 0 && !p.tight {
			b.WriteByte(' ')
		}
		b.WriteString(p.text)
	}
	return b.String()
}

// length returns the length of pieces on one line. It stops counting once they cannot fit.
func length(pieces []piece) int {
	n := 0
	for i := 0; i < len(pieces) && n <= width; i++ {
		n += utf8.RuneCountInString(pieces[i].text)
		if i > 0 && !pieces[i].tight {
			n++
		}
	}
	return n
}

func (w *writer) finish() string {
	w.flush(Pos{Line: math.MaxInt}, "")
	return strings.Join(append(w.lines, ""), "\n")
}
