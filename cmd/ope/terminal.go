package main

import (
	"fmt"
	"os"

	"golang.org/x/term"
)

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" }

func wantsColour(f *os.File) bool { return isTerminal(f) && os.Getenv("NO_COLOR") == "" }

// progress shows a stage on a terminal, in place of the last one. An empty stage clears the line.
func progress(stage string) {
	if !isTerminal(os.Stderr) {
		return
	}
	if stage != "" {
		stage += "…"
	}
	fmt.Fprintf(os.Stderr, "\r%-40s\r%s", "", stage)
}
