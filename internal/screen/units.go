package screen

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
)

const (
	// minSeparation is the distance between two groups' mean logarithms, in standard deviations within
	// them. One normal group cut in half gives 2.7, and a uniform one 3.5.
	minSeparation, foretoldSeparation = 5.5, 4.3
	// widestSpread is the greatest SD of a laboratory value's logarithm that a small group is trusted with.
	widestSpread = 0.75
	// minRatio is the least ratio of two groups, unless the column's name suggests a smaller one.
	minRatio = 8
	// fewValues is the number of values under which a shape shows only roughly.
	fewValues = 30
)

// A group is one side of a column's positive values.
type group struct {
	values   []float64 // sorted
	mean, sd float64   // of their logarithms
}

func (g group) median() float64 { return g.values[len(g.values)/2] }

// varied reports whether g is a spread of measurements, and not a few usual values.
func (g group) varied() bool {
	return len(slices.Compact(slices.Clone(g.values))) >= min(5, (len(g.values)+3)/2)
}

// mixedUnits finds columns whose values fall into two groups of one shape, far apart.
func mixedUnits(d *Data) []doubt {
	var found []doubt
	for _, m := range d.measures {
		low, high, ok := m.twoGroups()
		if !ok {
			continue
		}
		name := nameWords(m.Column)
		c, ok := likeliestConversion(name, low, high)
		if !ok || !farApart(low, high, c.name != nil && c.name.MatchString(name)) {
			continue
		}
		cut := notice.Plain(literal.Format(between(low, high)))
		one := doubt{
			column: m.Name(),
			finding: notice.Format("Column %q falls into two groups far apart, around %s and around %s, so it may be in two units.",
				notice.Column(m.Name()), numberCell(low.median()), numberCell(high.median())),
			cure:  notice.Format("If so, check that their ratio is %s, and add to the study file", notice.Plain(literal.Format(c.ratio))),
			paste: entry("rescale", m.Name(), notice.Format("{above: %s, %s}", cut, c.down())),
		}
		if d.prefersHigh(m, low, high) {
			one.paste = entry("rescale", m.Name(), notice.Format("{below: %s, %s}", cut, c.up()))
		}
		if c.units != "" {
			one.cure = notice.Format("If they are %s, add to the study file", notice.Plain(c.units))
		}
		if !farApart(low, high, false) {
			one.cure = notice.Format("%s this line, which may misjudge the unit of values near %s", one.cure, cut)
		}
		found = append(found, one)
	}
	return found
}

// twoGroups cuts the logarithms of the positive values where the variance between the sides is greatest
// (Otsu 1979), and reports whether the sides have the shape of one measurement.
func (m *measure) twoGroups() (low, high group, ok bool) {
	values := slices.DeleteFunc(slices.Clone(m.sample), func(v float64) bool { return v == 0 || isTinyZero(v) || holds(m.codes, v) })
	if len(values) < 4 || values[0] < 0 || m.outcome != nil && len(m.outcome.Event) > 0 || Code(m.Column) {
		return low, high, false
	}
	logs, total := make([]float64, len(values)), 0.0
	for i, v := range values {
		logs[i] = math.Log(v)
		total += logs[i]
	}
	n, cut, best, below := float64(len(logs)), 1, 0.0, 0.0
	for i := 1; i < len(logs); i++ {
		below += logs[i-1]
		k := float64(i)
		if v := (below - k*total/n) * (below - k*total/n) / (k * (n - k)); v > best {
			cut, best = i, v
		}
	}
	low.values, high.values = values[:cut], values[cut:]
	if !low.varied() || !high.varied() {
		return low, high, false
	}
	low.mean, low.sd = stat.MeanStdDev(logs[:cut], nil)
	high.mean, high.sd = stat.MeanStdDev(logs[cut:], nil)
	// A change of unit keeps the spread of the logarithms, which a small group shows only roughly.
	smaller := min(cut, len(logs)-cut)
	allowed := 1.4
	if slices.ContainsFunc(conversions, func(c conversion) bool { return c.affine() && c.fits(nameWords(m.Column), low, high) }) {
		allowed *= 1.5 // by which the other zero changes it
	}
	alike := math.Abs(math.Log(low.sd/high.sd)) < math.Log(allowed)+2/math.Sqrt(float64(smaller-1))
	return low, high, alike && (smaller >= fewValues || max(low.sd, high.sd) < widestSpread)
}

// farApart reports whether two groups are distinct. A ratio that the column's name foretold needs less.
func farApart(low, high group, foretold bool) bool {
	needed := minSeparation
	if len(low.values)+len(high.values) < fewValues {
		needed *= 2
	} else if foretold && min(len(low.values), len(high.values)) >= fewValues {
		needed = foretoldSeparation
	}
	return high.mean-low.mean >= needed*pooledSD(low, high)
}

func pooledSD(a, b group) float64 {
	na, nb := float64(len(a.values)-1), float64(len(b.values)-1)
	return math.Sqrt((na*a.sd*a.sd + nb*b.sd*b.sd) / (na + nb))
}

// prefersHigh reports whether the higher group has the unit to keep: that of a guideline's threshold,
// or else that of most rows.
func (d *Data) prefersHigh(m *measure, low, high group) bool {
	for _, p := range d.Policies {
		for _, in := range p.Inputs() {
			for _, c := range p.Conditions() {
				if c.Input == in.Name && !c.IsLevel && c.Number > 0 && d.columnOf(in) == m.Column {
					return c.Number > between(low, high)
				}
			}
		}
	}
	return len(high.values) > len(low.values)
}

// between returns a round number in the gap between two groups.
func between(low, high group) float64 {
	top, bottom := low.values[len(low.values)-1], high.values[0]
	middle := math.Sqrt(top) * math.Sqrt(bottom)
	for digits := 2; digits <= singleDigits; digits++ {
		if v := significant(middle, digits); top < v && v < bottom {
			return v
		}
	}
	return middle
}
