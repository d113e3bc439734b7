package wire

import (
	"net/url"
	"strings"

	"github.com/opekit/opekit/internal/safe"
)

// Secrets are the passwords and tokens of a connection.
type Secrets []string

const (
	// shortestSecret is the length below which a match in a message is taken for chance: to hide every
	// "a" would tell the secret.
	shortestSecret = 4
	longestMessage = 500
)

// Quote returns what a server or a driver said as one line that is fit for the terminal: without the
// secrets, which a gateway may echo, and cut short if it is long.
func (s Secrets) Quote(message string) string {
	for _, secret := range s {
		if len(secret) >= shortestSecret {
			message = strings.NewReplacer(secret, "***", url.QueryEscape(secret), "***").Replace(message)
		}
	}
	message = strings.Join(strings.Fields(message), " ")
	if runes := []rune(message); len(runes) > longestMessage {
		message = string(runes[:longestMessage]) + "…"
	}
	return safe.Line(message)
}
