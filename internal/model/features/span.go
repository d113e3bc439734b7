package features

import "slices"

// A Span is the condition that a row has a bin in [Lo, Hi), which is one indicator or part of
// one number.
type Span struct{ Lo, Hi int }

// NumberOf returns the index of the number that s is part of, or -1.
func (d *Design) NumberOf(s Span) int {
	if s.Lo < d.FirstIndicator {
		return d.owner[s.Lo]
	}
	return -1
}

// Holds reports whether a row's bins meet s.
func (d *Design) Holds(row []uint16, s Span) bool {
	if j := d.NumberOf(s); j >= 0 {
		return uint(int(row[1+j])-s.Lo) < uint(s.Hi-s.Lo)
	}
	return slices.Contains(row[1+len(d.Numbers):], uint16(s.Lo))
}

// FirstBin returns the first bin of the number or indicator that s tests.
func (d *Design) FirstBin(s Span) int {
	if j := d.NumberOf(s); j >= 0 {
		return d.Numbers[j].First
	}
	return s.Lo
}

// IsBlank reports whether s is a number's being blank.
func (d *Design) IsBlank(s Span) bool { return d.NumberOf(s) >= 0 && s.Hi == d.FirstBin(s)+1 }

// IsThreshold reports whether s tests the value of a number.
func (d *Design) IsThreshold(s Span) bool { return d.NumberOf(s) >= 0 && !d.IsBlank(s) }

// FirstBins returns the first bin of each number and indicator.
func (d *Design) FirstBins() (firsts []int) {
	for j := range d.Numbers {
		firsts = append(firsts, d.Numbers[j].First)
	}
	for b := d.FirstIndicator; b < d.Bins; b++ {
		firsts = append(firsts, b)
	}
	return firsts
}

// Partition reorders rows in place into those that meet a test and those that do not.
func Partition(rows []int32, meets func(int32) bool) (yes, no []int32) {
	end := 0
	for k, row := range rows {
		if meets(row) {
			rows[k], rows[end] = rows[end], row
			end++
		}
	}
	return rows[:end], rows[end:]
}
