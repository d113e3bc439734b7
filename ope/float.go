package ope

import (
	"encoding/json"
	"math"
)

// Float is a number that may not be had. It is then NaN in Go and null in JSON.
type Float float64

func unknown() Float { return Float(math.NaN()) }

// Known reports whether f is a finite number.
func (f Float) Known() bool { return !math.IsNaN(float64(f)) && !math.IsInf(float64(f), 0) }

// MarshalJSON writes null for a number that is not known.
func (f Float) MarshalJSON() ([]byte, error) {
	if !f.Known() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(f) + 0) // the sum turns -0 into 0
}

// UnmarshalJSON reads null as NaN.
func (f *Float) UnmarshalJSON(data []byte) error {
	*f = unknown()
	return json.Unmarshal(data, (*float64)(f))
}
