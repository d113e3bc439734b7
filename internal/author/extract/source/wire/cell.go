// Package wire holds what the clients of database servers share: the cells of a result, the wording of a
// server's message, and a watch for a server that has gone silent. It knows nothing of SQL dialects, so
// that their tests can use those clients.
package wire

import (
	"strconv"
	"strings"
)

// A Cell is a value of a query's result.
type Cell struct {
	Text string
	Null bool
}

// Double writes v in the fewest digits that read back the same, with no exponent and no ".0". Zero has no
// sign, since engines disagree on when it gets one.
func Double(v float64) string {
	if v == 0 {
		return "0"
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// Decimal writes an exact number without the zeros that its scale adds: 12.50 as 12.5, and 3.00 as 3.
func Decimal(digits string) string {
	if !strings.Contains(digits, ".") {
		return digits
	}
	return strings.TrimSuffix(strings.TrimRight(digits, "0"), ".")
}
