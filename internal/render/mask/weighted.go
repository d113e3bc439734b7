package mask

import (
	"fmt"
	"math"

	"github.com/opekit/opekit/internal/words"
)

// Weighted writes a share by weight, of part out of whole patients. counted is that share by count as it
// has been masked. If the count's share may be shown in full, so may this one. Otherwise it is only a
// [Limit.Band], since weights that are known, or nearly equal, would give the count away.
func (l Limit) Weighted(share float64, part, whole int, counted string) string {
	if part == 0 || part == whole {
		return counted
	}
	if counted == words.Share(part, whole) && !l.Small(part) && !l.Small(whole-part) {
		return words.Percent(share)
	}
	switch low, high := l.Band(share, whole); {
	case low == 0 && high == 1:
		return noShare
	case low == 0:
		return fmt.Sprintf("<%.0f%%", 100*high)
	case high == 1:
		return fmt.Sprintf(">%.0f%%", 100*low)
	default:
		return fmt.Sprintf("%.0f%%–%.0f%%", 100*low, 100*high)
	}
}

// Band returns a round range that holds a share by weight of whole patients. It is wide enough for
// twice any small count.
func (l Limit) Band(share float64, whole int) (low, high float64) {
	for _, bands := range []float64{20, 10, 4, 2} {
		if float64(whole) >= 2*float64(l)*bands {
			band := min(math.Floor(share*bands), bands-1)
			return band / bands, (band + 1) / bands
		}
	}
	return 0, 1
}
