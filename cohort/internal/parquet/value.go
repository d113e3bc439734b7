package parquet

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/opekit/opekit/cohort/internal/scalar"
)

// formatter appends a Parquet value as a CSV file would hold it, so that one set of rules types both.
type formatter func(b []byte, v parquet.Value) []byte

// formatterFor returns nil for a column of lists or other compound values.
func formatterFor(c *parquet.Column, mark scalar.Mark) formatter {
	if c.Repeated() {
		return nil
	}
	t := c.Type()
	logical := cmp.Or(t.LogicalType(), &format.LogicalType{})
	switch l := logical.Value.(type) {
	case *format.DateType:
		return func(b []byte, v parquet.Value) []byte {
			return appendInstant(b, int64(v.Int32())*scalar.SecondsPerDay, 0)
		}
	case *format.TimestampType:
		unit := perSecond(l.Unit)
		return func(b []byte, v parquet.Value) []byte {
			return appendInstant(b, v.Int64()/unit, v.Int64()%unit*(1e9/unit))
		}
	case *format.TimeType:
		unit := perSecond(l.Unit)
		return func(b []byte, v parquet.Value) []byte {
			return time.Unix(0, integer(v)*(1e9/unit)).UTC().AppendFormat(b, time.TimeOnly+".999999999")
		}
	case *format.DecimalType:
		return decimalFormatter(int(l.Scale), mark)
	case *format.IntType:
		if !l.IsSigned {
			mask := uint64(math.MaxUint64) >> (64 - uint8(l.BitWidth))
			return func(b []byte, v parquet.Value) []byte { return strconv.AppendUint(b, v.Uint64()&mask, 10) }
		}
	case *format.UUIDType:
		return func(b []byte, v parquet.Value) []byte {
			id := v.ByteArray()
			return fmt.Appendf(b, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
		}
	case *format.Float16Type:
		return func(b []byte, v parquet.Value) []byte {
			return mark.AppendNumber(b, halfFloat(binary.LittleEndian.Uint16(v.ByteArray())), 64)
		}
	case *format.BsonType, *format.VariantType, *format.GeometryType, *format.GeographyType:
		return nil
	}
	return physicalFormatter(t.Kind(), mark)
}

func physicalFormatter(kind parquet.Kind, mark scalar.Mark) formatter {
	switch kind {
	case parquet.Boolean:
		return func(b []byte, v parquet.Value) []byte { return strconv.AppendBool(b, v.Boolean()) }
	case parquet.Int32, parquet.Int64:
		return func(b []byte, v parquet.Value) []byte { return strconv.AppendInt(b, integer(v), 10) }
	case parquet.Float: // as 0.2, not 0.20000000298, which a cut-off at 0.2 would put on the wrong side
		return func(b []byte, v parquet.Value) []byte { return mark.AppendNumber(b, float64(v.Float()), 32) }
	case parquet.Double:
		return func(b []byte, v parquet.Value) []byte { return mark.AppendNumber(b, v.Double(), 64) }
	case parquet.Int96: // Spark's timestamp: nanoseconds, then a Julian day
		return func(b []byte, v parquet.Value) []byte {
			const julian1970 = 2_440_588
			w := v.Int96()
			return appendInstant(b, (int64(w[2])-julian1970)*scalar.SecondsPerDay, int64(w[1])<<32|int64(w[0]))
		}
	default:
		return func(b []byte, v parquet.Value) []byte {
			if !utf8.Valid(v.ByteArray()) {
				return hex.AppendEncode(b, v.ByteArray())
			}
			return append(b, v.ByteArray()...)
		}
	}
}

func decimalFormatter(scale int, mark scalar.Mark) formatter {
	const mostDigits = 100
	if scale < 0 || scale > mostDigits {
		return nil
	}
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return func(b []byte, v parquet.Value) []byte {
		n := big.NewInt(integer(v))
		if v.Kind() == parquet.ByteArray || v.Kind() == parquet.FixedLenByteArray {
			raw := v.ByteArray() // big-endian two's complement
			n.SetBytes(raw)
			if len(raw) > 0 && raw[0] >= 0x80 {
				n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
			}
		}
		whole, fraction := new(big.Int).QuoRem(n, unit, new(big.Int))
		if fraction.Sign() == 0 {
			return whole.Append(b, 10)
		}
		x, _ := new(big.Rat).SetFrac(n, unit).Float64()
		return mark.AppendNumber(b, x, 64)
	}
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func perSecond(unit format.TimeUnit) int64 {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return 1e3
	case *format.MicroSeconds:
		return 1e6
	}
	return 1e9
}

func appendInstant(b []byte, seconds, nanoseconds int64) []byte {
	t := time.Unix(seconds, nanoseconds).UTC()
	if t.Nanosecond() == 0 {
		return scalar.AppendMoment(b, t)
	}
	return t.AppendFormat(b, time.DateTime+".999999999")
}

// halfFloat converts an IEEE 754 binary16, by way of a binary32 whose exponent's bias is 112 greater.
func halfFloat(h uint16) float64 {
	bits := uint32(h&0x8000)<<16 | uint32(h&0x7fff)<<13
	if h>>10&31 == 31 { // infinite or NaN
		bits |= 0xff << 23
	}
	return float64(math.Float32frombits(bits)) * 0x1p112
}
