package main

import (
	"fmt"
	"os"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"

	"github.com/opekit/opekit/internal/safe"
)

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" }

func wantsColour(f *os.File) bool { return isTerminal(f) && os.Getenv("NO_COLOR") == "" }

const progressWidth = 60

// progress shows a stage on a terminal, in place of the last one. An empty stage clears the line.
func progress(stage string) {
	if !isTerminal(os.Stderr) {
		return
	}
	if stage != "" {
		stage = runewidth.Truncate(safe.Line(stage), progressWidth-1, "") + "…"
	}
	fmt.Fprintf(os.Stderr, "\r%-*s\r%s", progressWidth, "", stage)
}
