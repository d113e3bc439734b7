package wire

import (
	"context"
	"math"
	"time"

	"github.com/opekit/opekit/internal/words"
)

// Patience is how long a server may take to accept a connection or a cancellation.
const Patience = 20 * time.Second

// Watch returns a context for a query, which ends with an error as its cause if the server falls silent.
//
// A query may rightly send nothing for hours, so it has no time limit. Instead, each time that patience has
// passed, probe asks the server something trivial on the side, and returns when it has any answer, even
// a refusal, or when its context ends. The server is silent if that takes three times the patience, which
// allows for a busy one. The caller must call stop.
func Watch(ctx context.Context, patience time.Duration, probe func(context.Context)) (watched context.Context, stop func()) {
	watched, cancel := context.WithCancelCause(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for {
			select {
			case <-watched.Done():
				return
			case <-time.After(patience):
			}
			// The probe is given no deadline, which a server could enforce and so seem to answer.
			limit := time.AfterFunc(3*patience, func() { cancel(&SilentError{3 * patience}) })
			probe(watched)
			limit.Stop()
		}
	}()
	return watched, func() {
		cancel(nil)
		<-done
	}
}

// A SilentError says that a server gave no sign of life.
type SilentError struct{ For time.Duration }

func (e *SilentError) Error() string {
	return "no answer in " + words.Of(int(math.Ceil(e.For.Seconds())), "second") + ": check the address, and that the server is up"
}
