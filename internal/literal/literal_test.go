package literal

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

func TestNumber(t *testing.T) {
	for text, want := range map[string]float64{"0.7%": 0.007, "20 %": 0.2, "-1.5e1%": -0.15, "+.5": 0.5} {
		if got, ok := Number(text); !ok || got != want {
			t.Errorf("%q: got %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "%", "NaN", "Inf", "0x1p2", "1_000", "1,5", "1e999", "1e%", "1%%"} {
		if got, ok := Number(text); ok {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func TestFormatRoundTrips(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		v := rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "v")
		if got, ok := Number(Format(v)); !ok || got != v {
			t.Fatalf("%s reads as %v", Format(v), got)
		}
	})
}

func TestWhole(t *testing.T) {
	for text, want := range map[string]string{"4.0": "4", "4,0": "4", "-4.00": "-4", "4": "4", "4,000": "4,000", "4.5": "4.5", "N39.0": "N39.0", ".0": ".0"} {
		if got := Whole(text); got != want {
			t.Errorf("Whole(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestMissing(t *testing.T) {
	for _, text := range append(MissingSpellings(), "NA", "#NULL!", "NaT") {
		if !Missing(text) {
			t.Errorf("%q is taken for a value", text)
		}
	}
	for _, text := range []string{"Na", "NAT", "None", "0", "-"} {
		if Missing(text) {
			t.Errorf("%q is taken for missing", text)
		}
	}
}
