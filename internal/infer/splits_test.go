package infer

import (
	"math"
	"testing"
)

func TestSplitsAddTheirCovariance(t *testing.T) {
	bySplit := [][]float64{{1, 2, 6}, {4, 4, 1}} // two estimates under three splits
	terms := [][]float64{{1, 5}, {2, 4}}
	j := NewSample(2, nil, nil).Joint(2, func(k int) Terms { return Terms{Num: terms[k]} })
	j.AddSplits(3, func(k, split int) Terms { return Terms{Num: bySplit[k][split : split+1]} })
	// By hand: the sandwich gives variances 2 and 0.5 and covariance 1; the splits 14/3, 2 and −3.
	for _, c := range []struct{ got, variance float64 }{
		{j.SE(0), 2 + 14.0/3},
		{j.SE(1), 0.5 + 2},
		{j.PairSE(Pair{0, 1, 1, -1}), 2 + 14.0/3 + 0.5 + 2 - 2*(1-3)},
	} {
		if math.Abs(c.got*c.got-c.variance) > 1e-12 {
			t.Errorf("variance %v, want %v", c.got*c.got, c.variance)
		}
	}
}
