package literal

import (
	"math"
	"strconv"
)

// Roundest returns a number of the fewest digits in [low, high), and of those the most central.
func Roundest(low, high float64) float64 {
	if low <= 0 && 0 < high {
		return 0
	}
	top := int(math.Ceil(math.Log10(max(math.Abs(low), math.Abs(high), 1e-280))))
	for exponent := min(top, 307); exponent > top-16; exponent-- {
		unit := math.Pow10(exponent)
		for _, multiple := range []float64{5, 1} {
			middle := math.Round((low/2 + high/2) / unit / multiple)
			for _, k := range []float64{middle, middle - 1} {
				// Going through text gives the very number that a reader of the rule would get.
				v, err := strconv.ParseFloat(strconv.FormatFloat(k*multiple, 'f', -1, 64)+"e"+strconv.Itoa(exponent), 64)
				if err == nil && low <= v && v < high {
					return v
				}
			}
		}
	}
	return low
}
