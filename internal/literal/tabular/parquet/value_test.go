package parquet

import (
	"bytes"
	"encoding/base64"
	"math"
	"os"
	"testing"
)

func TestHalfFloat(t *testing.T) {
	for bits, want := range map[uint16]float64{0x3c00: 1, 0xc100: -2.5, 1: 0x1p-24, 0x7bff: 65504, 0x7c00: math.Inf(1)} { // IEEE 754
		if got := halfFloat(bits); got != want {
			t.Errorf("halfFloat(%#x) = %v, want %v", bits, got, want)
		}
	}
}

func TestShortHalfStaysNearest(t *testing.T) {
	for bits := uint16(1); bits < 0x7bff; bits++ {
		x, short := halfFloat(bits), shortHalf(bits)
		if miss := math.Abs(short - x); miss >= short-halfFloat(bits-1) || miss >= halfFloat(bits+1)-short || shortHalf(bits|0x8000) != -short {
			t.Fatalf("%#x is %v, but is written %v", bits, x, short)
		}
	}
}

// FuzzArrowSchema changes the schema's bytes, which a file holds in base 64.
func FuzzArrowSchema(f *testing.F) {
	data, err := os.ReadFile("../../../../cohort/testdata/formats/pyarrow-types.parquet")
	if err != nil {
		f.Fatal(err)
	}
	file, err := open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		f.Fatal(err)
	}
	text, _ := file.Lookup("ARROW:schema")
	seed, _ := base64.StdEncoding.DecodeString(text)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, schema []byte) {
		h := hints{types: map[string]hint{}}
		h.readArrow(base64.StdEncoding.EncodeToString(schema))
		for path, found := range h.types {
			if found.perDay <= 0 {
				t.Errorf("%q has no unit", path)
			}
		}
	})
}
