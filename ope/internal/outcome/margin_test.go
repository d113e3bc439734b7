package outcome

import (
	"math"
	"testing"
)

// With constant hazards λ of the event and c of loss, Greenwood's formula for the risk by time 1 is
// e^(−2λ)·λ/(λ + c)·(e^(λ + c) − 1), whether follow-up stops at the horizon, later, or never.
func TestPseudoVarianceIsGreenwoods(t *testing.T) {
	const n = 20_000
	for _, h := range []struct{ event, loss, end float64 }{{0.3, 0, 1}, {0.3, 0.7, 1}, {0.05, 1.5, 2}, {1, 0.5, 1e9}} {
		both, times := h.event+h.loss, make([]float64, n)
		for at := range times {
			times[at] = min(h.end, -math.Log1p(-(float64(at)+0.5)/n)/both)
		}
		events := n * h.event / both * -math.Expm1(-both*h.end)
		got, followed := (&FollowUp{Horizon: 1}).pseudoVariance(times, events, 0, n-events)
		want := math.Exp(-2*h.event) * h.event / both * math.Expm1(both)
		if !(math.Abs(got/want-1) < 1e-3 && math.Abs(followed-math.Exp(-h.loss)) < 1e-3) {
			t.Errorf("%+v: the variance is %v, want %v; %v are followed", h, got, want, followed)
		}
	}
}

func TestPseudoVarianceWithNoLossIsThePlainOne(t *testing.T) {
	times := []float64{1, 2, 4, 7, 10, 10, 10, 10}
	if got, _ := (&FollowUp{Horizon: 10, TimeFree: true}).pseudoVariance(times, 3, 1, 4); math.Abs(got-variance(times)) > 1e-12 {
		t.Errorf("the time free has variance %v, want %v", got, variance(times))
	}
	if got, _ := (&FollowUp{Horizon: 10}).pseudoVariance(times, 3, 1, 4); math.Abs(got-3.0/8*5/8) > 1e-12 {
		t.Errorf("the event has variance %v, want 15/64", got)
	}
}
