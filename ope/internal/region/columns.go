package region

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// Columns says which of a table's columns is what.
type Columns struct {
	Table      *cohort.Table
	ID         *cohort.Column // a category, or nil
	Sampling   Sampling
	Labels     *cohort.Column // a flag that `ope overlap` is to describe, or nil
	Arms       *arms.Arms     // nil if no treatment is needed
	Covariates []*cohort.Column
	Constants  []*cohort.Column // that would be covariates, if they varied
}

// Given returns the arm of a row of the table, or -1.
func (c *Columns) Given(row int) int32 { return c.Arms.Rows[row] }

// Clusters numbers some rows of the table densely by id, or returns nil if no id repeats among
// them. A row with no id is a cluster of its own.
func (c *Columns) Clusters(tableRows []int) []int32 {
	if c.ID == nil {
		return nil
	}
	cluster, next := make([]int32, len(tableRows)), int32(0)
	numberOf := slices.Repeat([]int32{-1}, len(c.ID.Levels()))
	for at, row := range tableRows {
		code := c.ID.Code(row)
		if code >= 0 && numberOf[code] >= 0 {
			cluster[at] = numberOf[code]
			continue
		}
		if code >= 0 {
			numberOf[code] = next
		}
		cluster[at] = next
		next++
	}
	if int(next) == len(tableRows) {
		return nil
	}
	return cluster
}

// CountIDs counts the patients behind the rows that are marked. A row with no id is a patient of its own.
func (c *Columns) CountIDs(marked func(row int) bool) (n int) {
	var seen []bool
	if c.ID != nil {
		seen = make([]bool, len(c.ID.Levels()))
	}
	for row := range c.Table.Len() {
		switch {
		case !marked(row):
		case c.ID == nil || c.ID.Missing(row):
			n++
		case !seen[c.ID.Code(row)]:
			seen[c.ID.Code(row)] = true
			n++
		}
	}
	return n
}

// CheckClusters refuses clusters that are too few to take a variance from.
func (c *Columns) CheckClusters(cluster []int32) error {
	if cluster == nil || c.Arms == nil || slices.Max(cluster)+1 >= FewestClusters {
		return nil
	}
	return NoEvidence("the patients have only %s in column %q, and at least %d are needed; `id` should name the patient, not the site",
		words.Of(int(slices.Max(cluster))+1, "different id"), c.ID.Name(), FewestClusters)
}

// Find returns the column that the user named as role.
func (c *Columns) Find(name, role string) (*cohort.Column, error) {
	if found := c.Table.Column(name); found != nil {
		return found, nil
	}
	return nil, fmt.Errorf("%s has no column %q, which is named as %s; %s", c.Table.Name(), name, role, c.Suggest(name))
}

// Suggest says which column an unknown name may have meant.
func (c *Columns) Suggest(name string) string {
	all := Names(c.Table.Columns())
	if near := names.Nearest(name, all); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "its columns are " + words.Quoted(all, 15)
}

// Names returns the names of columns.
func Names(columns []*cohort.Column) []string {
	all := make([]string, len(columns))
	for j, c := range columns {
		all[j] = c.Name()
	}
	return all
}

// CountGiven counts some rows of the table by arm.
func (c *Columns) CountGiven(tableRows []int) []int {
	counts := make([]int, len(c.Arms.Names))
	for _, row := range tableRows {
		counts[c.Given(row)]++
	}
	return counts
}
