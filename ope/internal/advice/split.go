package advice

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/ope/internal/region"
)

// Split sets aside a share of a table's ids, with all their rows. A row with no id stands for itself.
// Which are set aside depends on the seed and the ids alone.
func Split(c *region.Columns, share float64, seed uint64) (learning, heldOut []int) {
	type unit struct {
		draw uint64
		rows []int
	}
	var units []*unit
	byID := map[int]*unit{}
	for row := range c.Table.Len() {
		code, name := -1-row, "\x00"+strconv.Itoa(row)
		if c.ID != nil && !c.ID.Missing(row) {
			code, name = c.ID.Code(row), c.ID.Text(row)
		}
		if byID[code] == nil {
			digest := sha256.Sum256(append(binary.BigEndian.AppendUint64(nil, seed), name...))
			byID[code] = &unit{draw: binary.BigEndian.Uint64(digest[:])}
			units = append(units, byID[code])
		}
		byID[code].rows = append(byID[code].rows, row)
	}
	slices.SortStableFunc(units, func(a, b *unit) int { return cmp.Compare(a.draw, b.draw) })
	for at, u := range units {
		if at < int(math.Round(share*float64(len(units)))) {
			heldOut = append(heldOut, u.rows...)
		} else {
			learning = append(learning, u.rows...)
		}
	}
	slices.Sort(learning)
	slices.Sort(heldOut)
	return learning, heldOut
}
