package mask

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

func TestWriting(t *testing.T) {
	for _, c := range [][2]string{
		{Default.Count(0).String(), "0"},
		{Default.Count(1).String(), "<11"},
		{Default.Count(10).Of("row"), "<11 rows"},
		{Default.Count(11).String(), "11"},
		{Limit(1).Count(1).Of("row"), "1 row"},
		{Default.Count(3).Plus(Default.Count(0)).String(), "<11"},
		{Default.Count(3).Plus(Default.Count(1200)).String(), "1,201–1,210"},
		{Default.Part(997, 1000).String(), "990–999"},
		{fmt.Sprint(Default.Parts(4, 500, 0, 60, 9)), "[<11 493–511 0 60 <11]"},
		{fmt.Sprint(Default.Shares(3, 57, 40)), "[<20% 50%–59% 40%]"},
		{Default.Share(3, 1000), "<2%"},
		{Default.Share(997, 1000), ">98%"},
		{Default.Share(1, 1e6), "<0.1%"},
		{Default.Share(0, 50), "0%"},
		{Default.Share(5, 12), "–"},
		{Default.Share(4, 4), "–"},
		{Default.Share(0, 0), "–"},
		{Default.ShareOf(11, 159, Default.Count(156).Plus(Default.Count(3))), "6.6%–7.0%"},
		{Default.ShareOf(11, 159, Default.Count(159)), "6.9%"},
		{Default.Rounded(1234), "≈1,230"},
		{Default.Rounded(7), "<11"},
		{Limit(3).Rounded(4), "≈10"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

// Moving patients between a small part and the largest must not change what is shown, or the
// change would tell the small part.
func TestPartsHideTheSmallOnes(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		l := Limit(rapid.IntRange(2, 30).Draw(t, "limit"))
		parts := append([]int{rapid.IntRange(1, int(l)-1).Draw(t, "small"), rapid.IntRange(100, 5000).Draw(t, "largest")},
			rapid.SliceOfN(rapid.IntRange(0, 60), 0, 5).Draw(t, "others")...)
		moved := slices.Clone(parts)
		moved[0] = rapid.IntRange(1, int(l)-1).Draw(t, "instead")
		moved[1] += parts[0] - moved[0]
		if a, b := fmt.Sprint(l.Parts(parts...), l.Shares(parts...)), fmt.Sprint(l.Parts(moved...), l.Shares(moved...)); a != b {
			t.Fatalf("%v gives %s, but %v gives %s", parts, a, moved, b)
		}
		for at, c := range l.Parts(parts...) {
			if parts[at] < c.Low || parts[at] > c.High {
				t.Fatalf("%d is shown as %s", parts[at], c)
			}
		}
	})
}
