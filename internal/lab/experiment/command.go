package experiment

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/lab/publicdata"
)

// Settings are what the command line gives every experiment.
type Settings struct {
	// Repeats, if positive, caps each experiment's number of seeds.
	Repeats int
}

// Seeds returns how many seeds to run, of an experiment's full number.
func (s Settings) Seeds(full int) int {
	if s.Repeats > 0 {
		return min(full, s.Repeats)
	}
	return full
}

// An Experiment is a named source of tables.
type Experiment struct {
	Name string
	Run  func(context.Context, Settings) ([]*Table, error)
}

// Main runs a program that prints the experiments' tables, and returns its exit status.
func Main(program string, experiments []Experiment, args []string, stdout, stderr io.Writer) int {
	var names []string
	for _, e := range experiments {
		names = append(names, e.Name)
	}
	flags := flag.NewFlagSet(program, flag.ContinueOnError)
	flags.SetOutput(stderr)
	repeats := flags.Int("repeats", 0, "run at most this `number` of seeds of each experiment, for a quick look")
	flags.Usage = func() {
		fmt.Fprintf(stderr, "usage: %s [flags] [experiment...]\nexperiments: %s\n", program, strings.Join(names, ", "))
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	for _, name := range flags.Args() {
		if !slices.Contains(names, name) {
			fmt.Fprintf(stderr, "%s: there is no experiment %q\n", program, name)
			flags.Usage()
			return 2
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	for _, e := range experiments {
		named := slices.Contains(flags.Args(), e.Name)
		if !named && flags.NArg() > 0 {
			continue
		}
		tables, err := e.Run(ctx, Settings{Repeats: *repeats})
		if err != nil {
			fmt.Fprintf(stderr, "%s: %s was not run: %v\n", program, e.Name, err)
			if named || !errors.Is(err, publicdata.ErrMissing) {
				return 1
			}
			continue
		}
		fmt.Fprintf(stdout, "## %s\n\n", e.Name)
		for _, t := range tables {
			fmt.Fprintln(stdout, t)
		}
	}
	return 0
}
