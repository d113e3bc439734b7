// Package mask writes counts of patients so that none from 1 to just under a limit can be read,
// directly, as a share, or by taking the other parts from their total. Zero is always shown.
package mask

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/words"
)

// A Limit is the least count that is shown. A limit of 1 masks nothing.
type Limit int

// Default is the limit of the US Centers for Medicare & Medicaid Services.
const Default Limit = 11

// A Count is all that a reader may know of a count: it lies from Low to High.
type Count struct {
	Low, High int
	small     bool
}

// Small reports whether n must not be shown.
func (l Limit) Small(n int) bool { return n > 0 && n < int(l) }

// Count masks n if it is small.
func (l Limit) Count(n int) Count {
	if l.Small(n) {
		return Count{1, int(l) - 1, true}
	}
	return Count{Low: n, High: n}
}

// Plus returns what can be known of the sum of c and d.
func (c Count) Plus(d Count) Count {
	if c.High == 0 || d.High == 0 {
		return cmp.Or(c, d)
	}
	return Count{Low: c.Low + d.Low, High: c.High + d.High}
}

// Exact reports whether nothing of c is hidden.
func (c Count) Exact() bool { return c.Low == c.High && !c.small }

// String writes "1,204", "<11" or "1,195–1,204".
func (c Count) String() string {
	switch {
	case c.small:
		return "<" + words.Count(c.High+1)
	case c.Exact():
		return words.Count(c.Low)
	}
	return words.Count(c.Low) + "–" + words.Count(c.High)
}

// Of writes c with its noun.
func (c Count) Of(noun string) string {
	if c.Exact() {
		return words.Of(c.Low, noun)
	}
	return c.String() + " " + noun + "s"
}

// Parts masks the parts of a total that the reader knows. If some are small, the largest becomes
// the range that the others leave it, so that subtraction tells nothing new.
func (l Limit) Parts(parts ...int) []Count {
	counts := make([]Count, len(parts))
	var hidden, few int
	for i, n := range parts {
		counts[i] = l.Count(n)
		if l.Small(n) {
			hidden, few = hidden+n, few+1
		}
	}
	if few > 0 && slices.Max(parts) >= int(l) {
		largest := slices.Max(parts)
		counts[slices.Index(parts, largest)] = Count{Low: max(int(l), largest+hidden-few*(int(l)-1)), High: largest + hidden - few}
	}
	return counts
}

// Part masks a count that has a complement within a total that the reader knows.
func (l Limit) Part(part, whole int) Count { return l.Parts(part, whole-part)[0] }

// Step is what [Limit.Rounded] rounds to: a multiple of ten that spans the small counts.
func (l Limit) Step() int { return max(1, (int(l)+8)/10) * 10 }

// Rounded writes a cell of a table whose rows and columns both have known totals, and which has a
// small cell somewhere.
func (l Limit) Rounded(n int) string {
	if n < int(l) {
		return l.Count(n).String()
	}
	return "≈" + words.Count(max(1, (n+l.Step()/2)/l.Step())*l.Step())
}

// noShare stands for a share of which even a bound would tell too much.
const noShare = "–"

// Share writes part over whole, or only a round bound if the part or the rest is small.
func (l Limit) Share(part, whole int) string {
	bound, ok := l.bound(part, whole)
	if !ok {
		return noShare
	}
	switch {
	case l.Small(part):
		return "<" + strconv.FormatFloat(bound, 'g', 3, 64) + "%"
	case l.Small(whole - part):
		return ">" + strconv.FormatFloat(100-bound, 'g', 3, 64) + "%"
	}
	return words.Share(part, whole)
}

// bound returns a round percentage of whole that no small count reaches. ok is false if even that
// would tell too much.
func (l Limit) bound(part, whole int) (percent float64, ok bool) {
	if whole == 0 || l.Small(whole) || whole < 2*int(l) && (l.Small(part) || l.Small(whole-part)) {
		return 0, false
	}
	// One significant figure, so that the bound does not give away a whole that is itself a range.
	percent = max(0.1, 100*float64(l)/float64(whole))
	unit := math.Pow(10, math.Floor(math.Log10(percent)))
	return math.Ceil(percent/unit) * unit, true
}

// Height is [Limit.ShareOf] for a plot: the share to a whole percent, or if masked its bound, or NaN.
func (l Limit) Height(part, whole int, known Count) (share float64, masked bool) {
	bound, ok := l.bound(part, whole)
	switch {
	case !ok:
		return math.NaN(), true
	case l.Small(part):
		return bound / 100, true
	case l.Small(whole - part):
		return 1 - bound/100, true
	case part == whole:
		return 1, false
	}
	return math.Round(100*float64(part)/float64(known.High)) / 100, false
}

// ShareOf is [Limit.Share] of a whole that is shown as known. If that is a range, so is the share,
// or its digits would tell the whole.
func (l Limit) ShareOf(part, whole int, known Count) string {
	if known.Exact() || part == whole || l.Small(whole) || l.Small(part) || l.Small(whole-part) || part == 0 {
		return l.Share(part, whole)
	}
	return between(words.Share(part, known.High), words.Share(part, max(part+int(l), known.Low)))
}

func between(low, high string) string {
	return strings.Join(slices.Compact([]string{low, high}), "–")
}

// Shares is [Limit.Parts] for the shares of parts in their total.
func (l Limit) Shares(parts ...int) []string {
	whole := 0
	for _, n := range parts {
		whole += n
	}
	shares := make([]string, len(parts))
	for i, c := range l.Parts(parts...) {
		if c.Exact() || c.small || l.Small(whole-c.Low) {
			shares[i] = l.Share(parts[i], whole)
		} else {
			shares[i] = between(words.Share(c.Low, whole), words.Share(c.High, whole))
		}
	}
	return shares
}
