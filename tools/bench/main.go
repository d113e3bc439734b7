// Bench measures the time, memory and accuracy of ope on simulated cohorts, and prints the tables
// of docs/performance.md. Run it from the root of the repository, on a quiet machine:
//
//	go run ./tools/bench [flags] [case...]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/simulate"
)

// A bench holds the settings, and what several cases share. The plain cohort is the simulator's large
// design at seed 1, and the plain run is `ope evaluate` on it with default settings.
type bench struct {
	dir, python, guideline       string
	rows, events, repeats, seeds int

	ope       string // the binary
	reference *usage // of evaluate on the plain cohort, once measured
}

type benchCase struct {
	name string
	run  func(*bench, context.Context) (*experiment.Table, error)
}

// cases are run in this order. Those that read cohorts into this process come last, since Linux
// counts a parent's peak memory in its children's.
var cases = []benchCase{
	{"baseline", (*bench).againstBaseline},
	{"shapes", (*bench).shapes},
	{"censored", (*bench).censored},
	{"suggest", (*bench).suggestions},
	{"huge", (*bench).huge},
	{"events", (*bench).eventTables},
	{"accuracy", (*bench).accuracy},
	{"stages", (*bench).stages},
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	var b bench
	flag.StringVar(&b.dir, "dir", filepath.Join(os.TempDir(), "ope-bench"), "the `folder` that keeps the cohorts between runs; they take 3 GB")
	flag.StringVar(&b.python, "python", "python3", "the Python `program`, with scikit-learn and pandas, that runs the baseline script")
	flag.StringVar(&b.guideline, "guideline", filepath.Join("guidelines", "idsa_uti.pol"), "the guideline `file`")
	flag.IntVar(&b.rows, "rows", simulate.LargeRows, "the `number` of rows of the plain cohort")
	flag.IntVar(&b.events, "events", 10_000_000, "the `number` of events from which a cohort is built")
	flag.IntVar(&b.repeats, "repeats", 3, "take the median of this `number` of runs")
	flag.IntVar(&b.seeds, "seeds", 8, "measure accuracy on this `number` of cohorts")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: bench [flags] [case...]\ncases: %s\n", strings.Join(caseNames(), ", "))
		flag.PrintDefaults()
	}
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.run(ctx, flag.Args(), os.Stdout)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func caseNames() []string {
	var names []string
	for _, c := range cases {
		names = append(names, c.name)
	}
	return names
}

// run prints the tables of the chosen cases, or of all if none is chosen.
func (b *bench) run(ctx context.Context, chosen []string, w io.Writer) error {
	for _, name := range chosen {
		if !slices.Contains(caseNames(), name) {
			return fmt.Errorf("there is no case %q: choose from %s", name, strings.Join(caseNames(), ", "))
		}
	}
	if min(b.rows, b.events, b.repeats, b.seeds) < 1 {
		return errors.New("-rows, -events, -repeats and -seeds must be at least 1")
	}
	if err := b.build(ctx); err != nil {
		return err
	}
	fmt.Fprintf(w, "%s, %s/%s, %d cores\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
	for _, c := range cases {
		if len(chosen) > 0 && !slices.Contains(chosen, c.name) {
			continue
		}
		table, err := c.run(b, ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		fmt.Fprintf(w, "## %s\n\n%s\n", c.name, table)
	}
	return nil
}

func (b *bench) build(ctx context.Context) (err error) {
	b.dir, err = filepath.Abs(b.dir)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(b.dir, 0o750); err != nil {
		return err
	}
	b.ope = filepath.Join(b.dir, "ope")
	if runtime.GOOS == "windows" {
		b.ope += ".exe"
	}
	if _, err := execute(ctx, "go", "build", "-o", b.ope, "./cmd/ope"); err != nil {
		return fmt.Errorf("run this from the root of the repository: %w", err)
	}
	return nil
}
