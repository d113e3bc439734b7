// Command ope estimates, from medical records, what would happen if a guideline were followed,
// and describes the patients for whom the records can tell. Run `ope help` for its commands.
//
// Results go to standard output, and progress and warnings to standard error. The exit status is
// 0 when done, 1 for bad input or a failed check, 2 for bad usage, and 3 when the data cannot
// support an estimate.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/ope"
)

const (
	exitBadInput    = 1
	exitUsage       = 2
	exitNoEvidence  = 3
	exitInterrupted = 130
)

// errReported fails a command that has already said why.
var errReported = errors.New("failed")

// A usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After an interrupt, cancelled work gets a moment to remove its temporary file. The process then
	// exits even if a read, of a terminal say, is still blocked. A server may be slow to hear that its
	// query is cancelled, so a command that names one gets longer. A second interrupt ends it at once.
	grace := 700 * time.Millisecond
	if strings.Contains(strings.Join(os.Args, " "), "://") {
		grace = 20 * time.Second
	}
	go func() {
		<-ctx.Done()
		stop()
		time.Sleep(grace)
		os.Exit(exitInterrupted)
	}()
	os.Exit(execute(ctx))
}

func execute(ctx context.Context) int {
	root := newRoot()
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		fmt.Fprintln(os.Stderr, "ope: interrupted")
		return exitInterrupted
	case errors.Is(err, errReported):
		return exitBadInput
	}
	fmt.Fprintln(os.Stderr, strings.TrimRight(safe.Text(err.Error()), "\n"))
	if _, usage := errors.AsType[usageError](err); usage || !started {
		fmt.Fprintf(os.Stderr, "Usage: %s\nRun `%s --help` for more.\n", cmd.UseLine(), cmd.CommandPath())
		return exitUsage
	}
	if errors.Is(err, ope.ErrNoEvidence) {
		return exitNoEvidence
	}
	return exitBadInput
}
