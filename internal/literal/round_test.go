package literal

import "testing"

func TestRoundest(t *testing.T) {
	for _, c := range [][3]float64{{0.1987, 0.2034, 0.2}, {54, 56, 55}, {12, 13, 12}, {-3, 8, 0}, {-0.31, -0.29, -0.3}, {8644.156, 9120.5, 9000}, {0.6999, 0.7998, 0.7}} {
		if got := Roundest(c[0], c[1]); got != c[2] {
			t.Errorf("Roundest(%g, %g) = %g, want %g", c[0], c[1], got, c[2])
		}
	}
}
