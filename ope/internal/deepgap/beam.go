package deepgap

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
)

const (
	totalWork   = 200_000_000 // words of bit sets that the beams of all treatments may read
	callWords   = 24          // what a count costs besides its words
	mostTreated = 3072        // rows; a larger cohort is sampled
	controlsPer = 2           // controls for each treated row
	proposals   = 24          // of each length
)

// A box is a conjunction of coarse conditions, each given as its group and its place in that.
type box struct {
	groups, places [mostConditions]int32 // in order of group
	length         int
	score          float64
}

// with returns b and one more condition.
func (b box) with(group, place int32, score float64) box {
	at := b.length
	for ; at > 0 && b.groups[at-1] > group; at-- {
		b.groups[at], b.places[at] = b.groups[at-1], b.places[at-1]
	}
	b.groups[at], b.places[at], b.length, b.score = group, place, b.length+1, score
	return b
}

// samples returns the rows that got the treatment, and controls: the other rows, drawn in proportion
// to their odds η/(1 − η). If the propensities are right the two are alike, so a gap is a box with
// many controls and no treated row, and finding one needs only counts. Both are systematic samples.
func (s *search) samples() (treated, controls []int) {
	total := 0.0
	for row := range s.Given {
		total += s.expected(row)
	}
	rate := min(1, mostTreated/total)
	var dueTreated, dueControl float64
	for row, given := range s.Given {
		if given {
			for dueTreated += rate; dueTreated >= 1; dueTreated-- {
				treated = append(treated, row)
			}
			continue
		}
		e := s.expected(row)
		for dueControl += controlsPer * rate * e / (1 - e); dueControl >= 1; dueControl-- {
			controls = append(controls, row)
		}
	}
	return treated, controls
}

// members are the treated rows and the controls that meet some conditions.
type members struct{ treated, controls bitset.Set }

// A beamSearch grows the most promising boxes by one condition at a time.
type beamSearch struct {
	meet     [][]members // as the conditions are grouped; treated is nil if too few meet one
	everyone members
	in       members // of the box in hand
	fewest   int     // controls that a gap could have
	width    int
}

// propose returns the boxes of two conditions and more that are shortest of treated rows.
func (s *search) propose(ctx context.Context) [][]condition {
	treated, controls := s.samples()
	everyone := func() members { return members{bitset.Full(len(treated)), bitset.Full(len(controls))} }
	// A box has about controlsPer controls for each unit of evidence; a coarse one may miss half.
	b := &beamSearch{meet: make([][]members, len(s.conditions)), everyone: everyone(), in: everyone(), fewest: int(controlsPer * s.needed(2) / 2)}
	usable := 0
	for g, group := range s.conditions {
		for _, c := range group {
			m := members{controls: bitset.Where(len(controls), func(i int) bool { return c.holds(controls[i]) })}
			if m.controls.Count() >= b.fewest {
				m.treated = bitset.Where(len(treated), func(i int) bool { return c.holds(treated[i]) })
				usable++
			}
			b.meet[g] = append(b.meet[g], m)
		}
	}
	if usable == 0 || len(treated) == 0 {
		return nil
	}
	b.width = max(1, s.work/(mostConditions-1)/usable/((len(treated)+len(controls))/64+callWords))
	var found [][]condition
	for beam := b.extend([]box{{}}); len(beam) > 0 && beam[0].length < mostConditions && ctx.Err() == nil; {
		beam = b.extend(beam)
		for at := range beam {
			b.recut(&beam[at])
		}
		slices.SortStableFunc(beam, byScore)
		for _, x := range beam[:min(len(beam), proposals)] {
			var conditions []condition
			for at := range x.length {
				conditions = append(conditions, s.conditions[x.groups[at]][x.places[at]])
			}
			found = append(found, conditions)
		}
	}
	return found
}

func byScore(a, b box) int { return cmp.Compare(b.score, a.score) }

// enter makes b.in the rows that meet x's conditions, but for the one at except.
func (b *beamSearch) enter(x *box, except int) {
	copy(b.in.treated, b.everyone.treated)
	copy(b.in.controls, b.everyone.controls)
	for at := range x.length {
		if m := b.meet[x.groups[at]][x.places[at]]; at != except {
			b.in.treated.And(m.treated)
			b.in.controls.And(m.controls)
		}
	}
}

// score returns the z of the shortfall of treated rows among those of b.in that are in m:
// (controls/controlsPer − treated) / √(controls + treated), up to a constant factor.
func (b *beamSearch) score(m members) float64 {
	if m.treated == nil {
		return math.Inf(-1)
	}
	controls := bitset.CountBoth(b.in.controls, m.controls)
	if controls < b.fewest {
		return math.Inf(-1)
	}
	treated := bitset.CountBoth(b.in.treated, m.treated)
	return (float64(controls)/controlsPer - float64(treated)) / math.Sqrt(float64(controls+treated))
}

// recut chooses each of x's thresholds again, now that it has more conditions.
func (b *beamSearch) recut(x *box) {
	for at, g := range x.groups[:x.length] {
		if len(b.meet[g]) == 1 {
			continue
		}
		b.enter(x, at)
		for place, m := range b.meet[g] {
			if score := b.score(m); score > x.score {
				x.places[at], x.score = int32(place), score
			}
		}
	}
}

// extend adds each condition to each box, and returns the best of the results, best first. Boxes of
// two conditions and more that differ only in their thresholds are kept once, so that a few columns
// do not fill the beam.
func (b *beamSearch) extend(beam []box) []box {
	var next []box
	cutoff := math.Inf(-1)
	prune := func() {
		slices.SortStableFunc(next, byScore)
		seen := map[[mostConditions]int32]bool{}
		next = slices.DeleteFunc(next, func(x box) bool {
			repeated := seen[x.groups] && x.length > 1
			seen[x.groups] = true
			return repeated
		})
		if len(next) >= b.width {
			next, cutoff = next[:b.width], next[b.width-1].score
		}
	}
	for _, x := range beam {
		b.enter(&x, -1)
		for g, group := range b.meet {
			if slices.Contains(x.groups[:x.length], int32(g)) {
				continue
			}
			best := len(next) // where this group's best threshold goes
			for place, m := range group {
				switch score := b.score(m); {
				case score <= cutoff:
				case len(next) == best || x.length == 0:
					next = append(next, x.with(int32(g), int32(place), score))
				case score > next[best].score:
					next[best] = x.with(int32(g), int32(place), score)
				}
			}
		}
		if len(next) > 3*b.width {
			prune()
		}
	}
	prune()
	return next
}
