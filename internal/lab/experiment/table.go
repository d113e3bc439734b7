package experiment

import (
	"fmt"
	"math"
	"strings"
)

// A Table is figures under a header.
type Table struct{ rows [][]string }

// NewTable returns a table with these column names.
func NewTable(header ...string) *Table {
	rule := make([]string, len(header))
	for i := range rule {
		rule[i] = "---"
	}
	return &Table{rows: [][]string{header, rule}}
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.rows = append(t.rows, cells) }

// String returns the table as Markdown.
func (t *Table) String() string {
	var b strings.Builder
	for _, row := range t.rows {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
	}
	return b.String()
}

// Fixed writes v with the given number of decimals, and never as a negative zero.
func Fixed(v float64, decimals int) string {
	text := fmt.Sprintf("%.*f", decimals, v)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// Percent writes a share to one decimal.
func Percent(share float64) string { return Fixed(100*share, 1) + "%" }

// OutOf writes "3 of 20".
func OutOf(part, whole int) string { return fmt.Sprintf("%d of %d", part, whole) }

// Mean averages f over the runs.
func Mean[T any](runs []T, f func(T) float64) float64 {
	total := 0.0
	for _, r := range runs {
		total += f(r)
	}
	return total / float64(len(runs))
}

// SD returns the sample standard deviation of f over the runs, √(Σ(f − mean)² ÷ (n − 1)).
func SD[T any](runs []T, f func(T) float64) float64 {
	mean, n := Mean(runs, f), float64(len(runs))
	return math.Sqrt(Mean(runs, func(r T) float64 { return (f(r) - mean) * (f(r) - mean) }) * n / max(1, n-1))
}

// Count returns the number of runs of which f is true.
func Count[T any](runs []T, f func(T) bool) int {
	return len(Rows(len(runs), func(i int) bool { return f(runs[i]) }))
}

// Share returns the share of the runs of which f is true.
func Share[T any](runs []T, f func(T) bool) float64 {
	return float64(Count(runs, f)) / float64(len(runs))
}
