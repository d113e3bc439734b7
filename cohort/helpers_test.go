package cohort

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func read(t *testing.T, text string, opt Options) *Table {
	t.Helper()
	table, err := Read(t.Context(), "t", strings.NewReader(text), opt)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// show gives a column's kind and cells, with | between them.
func show(c *Column) string {
	cells := make([]string, c.Len())
	for i := range cells {
		cells[i] = c.Text(i)
		if c.Kind() == Flag && !c.Missing(i) {
			cells[i] = fmt.Sprint(c.Float(i))
		}
	}
	return c.Kind().String() + " " + strings.Join(cells, "|")
}

func showTable(table *Table) string {
	var all []string
	for _, c := range table.Columns() {
		all = append(all, c.Name()+": "+show(c))
	}
	return strings.Join(all, "; ")
}

// exact gives all that an analysis can see of a table, floats by their bits.
func exact(table *Table) []string {
	var all []string
	for _, c := range table.Columns() {
		ones, missing := c.Bits()
		all = append(all, fmt.Sprintf("%s %v %v %q %x %x %d", strings.ToLower(c.Name()), c.Kind(), c.Err(), c.Levels(), ones, missing, c.MissingCount()))
		var b strings.Builder
		for i := range c.Len() {
			fmt.Fprintf(&b, "%x/%d ", math.Float64bits(c.Float(i)), c.Code(i))
		}
		all = append(all, b.String())
	}
	return all
}

func wantSame(t *testing.T, want, got *Table) {
	t.Helper()
	if diff := cmp.Diff(exact(want), exact(got)); diff != "" {
		t.Errorf("tables differ (-want +got):\n%.2000s", diff)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	wantParts(t, err.Error(), parts...)
}

func wantParts(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q lacks %q", got, part)
		}
	}
}

func notes(table *Table) string { return strings.Join(table.Notes(), "\n") }

func gzipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write([]byte(text))
	_ = z.Close()
	return b.String()
}
