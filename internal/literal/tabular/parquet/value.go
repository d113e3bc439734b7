package parquet

import (
	"bytes"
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
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// formatter appends a Parquet value as a CSV file would hold it, so that one set of rules types both.
type formatter func(b []byte, v parquet.Value) []byte

// formatterFor returns the formatter of a leaf, or nil if it is left out, and any remark for the user.
func formatterFor(c *parquet.Column, e *format.SchemaElement, h hint, mark scalar.Mark) (f formatter, remark string) {
	const inDays = "holds durations, which are read as days"
	t := c.Type()
	isInteger := t.Kind() == parquet.Int32 || t.Kind() == parquet.Int64
	_, isHalf := e.LogicalType.Value.(*format.Float16Type)
	switch {
	case isHalf:
		return func(b []byte, v parquet.Value) []byte {
			return mark.AppendNumber(b, shortHalf(binary.LittleEndian.Uint16(v.ByteArray())), 64)
		}, ""
	case e.ConvertedType.Valid && e.ConvertedType.V == deprecated.Interval: // months, days and milliseconds
		return func(b []byte, v parquet.Value) []byte {
			part := func(i int) float64 { return float64(int32(binary.LittleEndian.Uint32(v.ByteArray()[4*i:]))) }
			return mark.AppendNumber(b, part(0)*daysPerMonth+part(1)+part(2)/(1e3*scalar.SecondsPerDay), 64)
		}, inDays + ", with 365.25 to a year of 12 months"
	case isInteger && h.perDay > 0:
		if clock, ok := cmp.Or(t.LogicalType(), &format.LogicalType{}).Value.(*format.TimeType); ok { // as fastparquet writes them
			h.perDay = float64(perSecond(clock.Unit)) * scalar.SecondsPerDay
		}
		return func(b []byte, v parquet.Value) []byte {
			if integer(v) == math.MinInt64 { // NumPy's NaT
				return b
			}
			return mark.AppendNumber(b, float64(integer(v))/h.perDay, 64)
		}, inDays
	case isInteger && h.period != "":
		return periodFormatter(h.period)
	}
	f = logicalFormatter(t, mark)
	if f == nil {
		return nil, compound
	}
	return f, ""
}

// periodFormatter writes a pandas Period, which counts from 1970, as its first day or its year.
func periodFormatter(frequency string) (f formatter, remark string) {
	step, known := map[string]struct{ months, days int }{"D": {0, 1}, "M": {1, 0}, "Q-DEC": {3, 0}}[frequency]
	switch {
	case known:
		return func(b []byte, v parquet.Value) []byte {
			n := int(integer(v))
			return scalar.AppendMoment(b, time.Unix(0, 0).UTC().AddDate(0, n*step.months, n*step.days))
		}, ""
	case frequency == "Y-DEC" || frequency == "A-DEC":
		return func(b []byte, v parquet.Value) []byte { return strconv.AppendInt(b, 1970+integer(v), 10) }, ""
	}
	return nil, "holds periods of pandas, so it is left out; to keep it, convert it with to_timestamp()"
}

// logicalFormatter returns nil for a type whose values are compound.
func logicalFormatter(t parquet.Type, mark scalar.Mark) formatter {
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
	case *format.BsonType, *format.VariantType, *format.GeometryType, *format.GeographyType:
		return nil
	}
	return physicalFormatter(t.Kind(), logical.Value != nil, mark)
}

// isBinary reports whether a byte array is other than text. Older writers do not mark their strings as
// such, so unmarked bytes are text too, unless they hold control characters.
func isBinary(value []byte, isText bool) bool {
	return !utf8.Valid(value) || !isText && bytes.ContainsFunc(value, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' })
}

func physicalFormatter(kind parquet.Kind, isText bool, mark scalar.Mark) formatter {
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
			if isBinary(v.ByteArray(), isText) {
				return hex.AppendEncode(append(b, `\x`...), v.ByteArray()) // bare, the digits might read as a number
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

// shortHalf returns the shortest decimal that a binary16 stands for: 0.3, not 0.300048828125.
func shortHalf(h uint16) float64 {
	x := halfFloat(h)
	if x == math.Trunc(x) || math.IsNaN(x) {
		return x
	}
	a, b := (x+halfFloat(h-1))/2, (x+halfFloat(h+1))/2 // what lies between these rounds to x
	for decimals := 0; ; decimals++ {
		if short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', decimals, 64), 64); min(a, b) < short && short < max(a, b) {
			return short
		}
	}
}

// halfFloat converts an IEEE 754 binary16, by way of a binary32 whose exponent's bias is 112 greater.
func halfFloat(h uint16) float64 {
	bits := uint32(h&0x8000)<<16 | uint32(h&0x7fff)<<13
	if h>>10&31 == 31 { // infinite or NaN
		bits |= 0xff << 23
	}
	return float64(math.Float32frombits(bits)) * 0x1p112
}
