package screen

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/cohort"
)

// significance is the chance below which a pattern among the rows is not put down to luck.
const significance = 1e-3

// mix scrambles a word (the finaliser of SplitMix64: Steele, Lea and Flood 2014).
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// hashRows returns a word for each of n rows, the same for rows that agree in all of columns. Among
// ten million different rows, two share a word with a chance of 3 in a million.
func hashRows(n int, columns ...*cohort.Column) []uint64 {
	hashes := make([]uint64, n)
	for j, c := range columns {
		salt := mix(uint64(j) + 1)
		switch c.Kind() {
		case cohort.Flag: // mostly sparse, so only the set bits are visited
			ones, missing := c.Bits()
			addAt(hashes, ones, mix(salt))
			addAt(hashes, missing, mix(salt+1))
		case cohort.Category:
			for i := range hashes {
				hashes[i] += mix(salt + uint64(c.Code(i)))
			}
		default:
			for i, v := range c.Floats() {
				if !math.IsNaN(v) {
					hashes[i] += mix(salt + math.Float64bits(v))
				}
			}
		}
	}
	return hashes
}

func addAt(hashes, set []uint64, term uint64) {
	for w, word := range set {
		for ; word != 0; word &= word - 1 {
			hashes[64*w+bits.TrailingZeros64(word)] += term
		}
	}
}

// firstAlike returns, for each row, the first that has its hash. The hashes are already well mixed,
// so a table with linear probing finds them several times faster than a map.
func firstAlike(hashes []uint64) []int32 {
	first := make([]int32, len(hashes))
	slots := make([]int32, 2<<bits.Len(uint(len(hashes)))) // a row plus 1, or 0 if free
	mask := uint64(len(slots) - 1)
	for i, h := range hashes {
		at := h & mask
		for slots[at] != 0 && hashes[slots[at]-1] != h {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			slots[at] = int32(i + 1)
		}
		first[i] = slots[at] - 1
	}
	return first
}

// frequencies returns the number of rows that have each distinct hash.
func frequencies(hashes []uint64) []int {
	counts := make([]int, len(hashes))
	for _, first := range firstAlike(hashes) {
		counts[first]++
	}
	return slices.DeleteFunc(counts, func(n int) bool { return n == 0 })
}

// agreement returns the chance that two different rows have the same hash: Σ n(n−1) / N(N−1), over
// values that n of N rows have (Simpson 1949).
func agreement(hashes []uint64) float64 {
	same := 0
	for _, n := range frequencies(hashes) {
		same += n * (n - 1)
	}
	return float64(same) / pairsTwice(len(hashes))
}

func pairsTwice(n int) float64 { return float64(n) * float64(n-1) }

// beyondChance reports whether so many successes in n trials are too many for a chance of p each.
func beyondChance(successes, n int, p float64) bool {
	return successes > 0 && p < 1 && distuv.Binomial{N: float64(n), P: p}.Survival(float64(successes-1)) < significance
}

// Profiles tally the sets of rows that agree in every column but the treatment and the outcomes.
// Where such rows are different patients or visits, their treatments and outcomes differ about as
// often as any two rows' do. Where they are one record written twice, they do not.
type profiles struct {
	columns []*cohort.Column // that make a profile
	// Of the profiles that more than one row has, so many have one treatment, one outcome, and both.
	recurring, oneTreatment, oneOutcome, pure int
	// The chances that any two rows agree in treatment and in outcomes.
	treatmentChance, outcomeChance float64
	profile                        []uint64 // each row's hash of columns
}

func findProfiles(d *Data) *profiles {
	p, n := &profiles{}, d.Table.Len()
	if d.Treatment == nil || len(d.Outcomes) == 0 {
		return p
	}
	var outcomes []*cohort.Column
	for _, o := range d.Outcomes {
		outcomes = append(outcomes, o.Column)
		if o.Time != nil {
			outcomes = append(outcomes, o.Time)
		}
	}
	p.columns = slices.DeleteFunc(d.Table.Columns(), func(c *cohort.Column) bool { return c == d.Treatment || slices.Contains(outcomes, c) })
	if d.ID != nil && len(d.ID.Levels()) == n && allDiffer(d.ID) {
		return p
	}
	// A row's number, or a dose that is ignored, may differ between the rows of one visit.
	id := patientColumn(d)
	p.columns = slices.DeleteFunc(p.columns, func(c *cohort.Column) bool {
		return c.Kind() != cohort.Date && c != id &&
			(slices.Contains(d.Ignored, c) || slices.Contains(d.Dropped, c) && allDiffer(c))
	})
	p.profile = hashRows(n, p.columns...)
	treatment, outcome := hashRows(n, d.Treatment), hashRows(n, outcomes...)
	type set struct{ recurs, treatments, outcomes bool }
	sets := make([]set, n) // each at its first row
	for i, first := range firstAlike(p.profile) {
		if int(first) != i {
			s := sets[first]
			sets[first] = set{true, s.treatments || treatment[i] != treatment[first], s.outcomes || outcome[i] != outcome[first]}
		}
	}
	for _, s := range sets {
		if s.recurs {
			p.recurring++
			p.oneTreatment += oneIf(!s.treatments)
			p.oneOutcome += oneIf(!s.outcomes)
			p.pure += oneIf(!s.treatments && !s.outcomes)
		}
	}
	if p.recurring > 0 {
		p.treatmentChance, p.outcomeChance = agreement(treatment), agreement(outcome)
	}
	return p
}

// allDiffer reports whether no two rows of c are alike.
func allDiffer(c *cohort.Column) bool { return len(frequencies(hashRows(c.Len(), c))) == c.Len() }

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// nearlyAlways reports whether the profiles that do not agree are at most a quarter of what chance gives.
func (p *profiles) nearlyAlways(agree int, chance float64) bool {
	return float64(p.recurring-agree) <= float64(p.recurring)*(1-chance)/4
}
