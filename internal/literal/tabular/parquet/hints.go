package parquet

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// hints is what Arrow, pandas and Spark say in a file's metadata because Parquet has no type for it.
// Metadata that cannot be parsed gives no hints.
type hints struct {
	types map[string]hint // by the column's path, joined with dots
	index rangeIndex
}

// hint is the meaning of a column that is stored as bare integers.
type hint struct {
	perDay float64 // for a duration, its units in a day
	period string  // for a pandas Period, its frequency, such as "M"
}

// rangeIndex is an evenly spaced index of pandas, which is stored as no column.
type rangeIndex struct {
	Name              string
	Start, Stop, Step int64
}

const daysPerMonth = 365.25 / 12

func readHints(file *parquet.File) hints {
	h := hints{types: map[string]hint{}}
	if text, ok := file.Lookup("pandas"); ok {
		h.readPandas(text)
	}
	if text, ok := file.Lookup("org.apache.spark.sql.parquet.row.metadata"); ok {
		h.readSpark("", []byte(text))
	}
	if text, ok := file.Lookup("ARROW:schema"); ok { // last, since it has the unit as stored
		h.readArrow(text)
	}
	return h
}

func (h *hints) readPandas(text string) {
	var frame struct {
		Index   []json.RawMessage `json:"index_columns"` // each a column's name, or a range
		Columns []struct {
			Field string `json:"field_name"`
			Type  string `json:"numpy_type"`
		}
	}
	_ = json.Unmarshal([]byte(text), &frame) // it fills what it can
	if len(frame.Index) == 1 {
		_ = json.Unmarshal(frame.Index[0], &h.index)
	}
	perSecond := map[string]float64{"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
	for _, c := range frame.Columns {
		switch kind, unit, _ := strings.Cut(strings.TrimSuffix(c.Type, "]"), "["); kind {
		case "timedelta64":
			h.types[c.Field] = hint{perDay: perSecond[unit] * scalar.SecondsPerDay}
		case "period":
			h.types[c.Field] = hint{period: unit}
		}
	}
}

// readSpark finds the intervals in a struct type. Spark stores them as months or microseconds.
func (h *hints) readSpark(prefix string, text []byte) {
	var parent struct {
		Fields []struct {
			Name string
			Type json.RawMessage // a name, or a nested type
		}
	}
	const deepest = 16 // each level parses its text again
	if strings.Count(prefix, ".") > deepest || json.Unmarshal(text, &parent) != nil {
		return
	}
	for _, f := range parent.Fields {
		switch kind := string(f.Type); {
		case strings.HasPrefix(kind, `"interval year`), strings.HasPrefix(kind, `"interval month`):
			h.types[prefix+f.Name] = hint{perDay: 1 / daysPerMonth}
		case strings.HasPrefix(kind, `"interval `):
			h.types[prefix+f.Name] = hint{perDay: 1e6 * scalar.SecondsPerDay}
		case strings.HasPrefix(kind, "{"):
			h.readSpark(prefix+f.Name+".", f.Type)
		}
	}
}

// readArrow finds the durations in a schema in Arrow's IPC format: a length, then a FlatBuffer. The
// numbers are the fields' positions in Arrow's Message.fbs and Schema.fbs. The Arrow library would
// add megabytes to the binary for these few fields.
func (h *hints) readArrow(text string) {
	const (
		messageHeader, schemaFields                        = 2, 1
		fieldName, fieldKind, fieldType, fieldChildren     = 0, 2, 3, 5
		kindDuration, durationUnit, defaultUnit, mostUnits = 18, 0, 1, 4
	)
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(data) < 8 {
		return
	}
	b := flatBuffer(strings.TrimPrefix(string(data), "\xff\xff\xff\xff")[4:])
	budget := 16 * len(b) // of bytes of paths: a damaged buffer may point many times to one field
	var walk func(prefix string, vector int)
	walk = func(prefix string, vector int) {
		for i := 0; vector > 0 && i < b.uint(vector, 4) && budget > 0; i++ {
			field := b.follow(vector + 4 + 4*i)
			path := prefix + b.text(b.follow(b.slot(field, fieldName)))
			budget -= len(path) + 16
			if b.uint(b.slot(field, fieldKind), 1) == kindDuration {
				unit := defaultUnit
				if at := b.slot(b.follow(b.slot(field, fieldType)), durationUnit); at > 0 {
					unit = b.uint(at, 2) % mostUnits
				}
				h.types[path] = hint{perDay: [mostUnits]float64{1, 1e3, 1e6, 1e9}[unit] * scalar.SecondsPerDay}
			}
			walk(path+".", b.follow(b.slot(field, fieldChildren)))
		}
	}
	schema := b.follow(b.slot(b.uint(0, 4), messageHeader))
	walk("", b.follow(b.slot(schema, schemaFields)))
}

// flatBuffer reads the FlatBuffers format. A negative position stands for an absent field, and
// whatever lies outside the buffer reads as 0.
type flatBuffer []byte

// uint returns the little-endian number of size bytes at a position.
func (b flatBuffer) uint(at, size int) int {
	var word [4]byte
	if 0 <= at && at <= len(b)-size {
		copy(word[:size], b[at:])
	}
	return int(binary.LittleEndian.Uint32(word[:]))
}

// slot returns the position of a table's nth field, which the table's vtable gives.
func (b flatBuffer) slot(table, n int) int {
	vtable := table - int(int32(b.uint(table, 4)))
	if offset := b.uint(vtable+4+2*n, 2); table > 0 && 4+2*n < b.uint(vtable, 2) && offset > 0 {
		return table + offset
	}
	return -1
}

// follow returns the position that the offset at a position points to.
func (b flatBuffer) follow(at int) int {
	if offset := b.uint(at, 4); offset > 0 {
		return at + offset
	}
	return -1
}

func (b flatBuffer) text(at int) string {
	if n := b.uint(at, 4); n > 0 && n <= len(b)-at-4 {
		return string(b[at+4 : at+4+n])
	}
	return ""
}
