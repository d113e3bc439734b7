package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/opekit/opekit/internal/lab/experiment"
)

// unmeasured fills a cell that the system has no figure for.
const unmeasured = "–"

// A usage is what one run of a program took, and what it printed.
type usage struct {
	wall, cpu time.Duration
	peak      int64 // resident bytes; 0 if the system does not say
	output    []byte
}

func execute(ctx context.Context, command ...string) (usage, error) {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	start := time.Now()
	output, err := cmd.Output()
	if err != nil {
		return usage{}, fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, &stderr)
	}
	state := cmd.ProcessState
	return usage{time.Since(start), state.UserTime() + state.SystemTime(), peakMemory(state), output}, nil
}

// measure returns the run of median wall time, with the highest peak memory of them all.
func measure(ctx context.Context, repeats int, command ...string) (usage, error) {
	runs, peak := make([]usage, repeats), int64(0)
	for i := range runs {
		run, err := execute(ctx, command...)
		if err != nil {
			return usage{}, err
		}
		runs[i], peak = run, max(peak, run.peak)
	}
	slices.SortFunc(runs, func(a, b usage) int { return cmp.Compare(a.wall, b.wall) })
	median := runs[repeats/2]
	median.peak = peak
	return median, nil
}

// usageTable starts a table whose rows begin with [usage.cells].
func usageTable(more ...string) *experiment.Table {
	return experiment.NewTable(append([]string{"Run", "Wall (s)", "CPU (s)", "Peak memory (MB)"}, more...)...)
}

func (u usage) cells(name string, more ...string) []string {
	peak := unmeasured
	if u.peak > 0 {
		peak = experiment.Fixed(float64(u.peak)/1e6, 0)
	}
	return append([]string{name, seconds(u.wall), seconds(u.cpu), peak}, more...)
}

// times says how many times as long u took as other.
func (u usage) times(other usage) string {
	return experiment.Fixed(u.wall.Seconds()/other.wall.Seconds(), 2) + "×"
}

func seconds(d time.Duration) string { return experiment.Fixed(d.Seconds(), 2) }
