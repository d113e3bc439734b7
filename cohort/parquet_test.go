package cohort

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

type visit struct {
	ID     string    `parquet:"id,dict"`
	Age    *int32    `parquet:"age,optional"`
	Cost   int64     `parquet:"cost,decimal(2:12)"`
	Risk   float32   `parquet:"risk"`
	Seen   time.Time `parquet:"seen,timestamp(microsecond)"`
	Ward   string    `parquet:"ward,optional,snappy"`
	Smoker *bool     `parquet:"smoker,optional"`
	Visits float64   `parquet:"visits,zstd"`
	Index  int64     `parquet:"__index_level_0__"`
}

var cleanVisits = []visit{
	{"p1", new(int32(34)), 123450, 0.07, day(2020, 1, 2), "Réa", new(true), 1200, 5},
	{"p2", new(int32(51)), 2000025, 0.35, day(2020, 3, 14), "icu", new(false), 3, 6},
	{"p3", nil, 1575, 0.575, day(2021, 11, 30), "Réa", nil, 45000, 7},
	{"p4", new(int32(77)), -350, 0.125, day(2019, 7, 4), "", new(true), 7, 8},
}

func asParquet[T any](t testing.TB, rows []T, options ...parquet.WriterOption) string {
	var b bytes.Buffer
	must(t, parquet.Write(&b, rows, options...))
	return b.String()
}

func folder(t *testing.T, files map[string]string) string {
	root := t.TempDir()
	for name, data := range files {
		path := filepath.Join(root, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, []byte(data), 0o600))
	}
	return root
}

func TestParquetReadsAsText(t *testing.T) {
	want, data := read(t, clean, Options{}), asParquet(t, cleanVisits, parquet.MaxRowsPerRowGroup(3))
	wantSame(t, want, read(t, data, Options{}))
	wantSame(t, want, read(t, gzipped(data), Options{Decimal: ","}))
	got, err := Open(t.Context(), filepath.Join(folder(t, map[string]string{"v.bin": data}), "v.bin"), Options{})
	must(t, err)
	wantSame(t, want, got)
	wantParts(t, got.Place(3), "v.bin, row 4")
	wantParts(t, got.SHA256(), fmt.Sprintf("%x", sha256.Sum256([]byte(data))))
}

func TestParquetTypes(t *testing.T) {
	type lab struct {
		Value float64 `parquet:"value"`
	}
	type row struct {
		Day   int32            `parquet:"day,date"`
		Old   deprecated.Int96 `parquet:"old"`
		Big   uint32           `parquet:"big"`
		Fixed [2]byte          `parquet:"fixed,decimal(1:4)"`
		Key   [16]byte         `parquet:"key,uuid"`
		Codes []string         `parquet:"codes,list"`
		Lab   lab              `parquet:"lab"`
	}
	table := read(t, asParquet(t, []row{{-1, deprecated.Int96{2e9, 0, 2440589}, math.MaxUint32, [2]byte{0xff, 0x85}, [16]byte{0xab}, []string{"a", "b"}, lab{1.234}}}), Options{})
	const want = "day: date 1969-12-31; old: date 1970-01-02 00:00:02; big: number 4294967295; fixed: number -12.3; " +
		"key: category ab000000-0000-0000-0000-000000000000; lab.value: number 1.234"
	if got := showTable(table); got != want || table.Column("lab.value").Err() != nil {
		t.Errorf("got %s\nwant %s", got, want)
	}
	wantParts(t, notes(table), `"codes" holds lists`)
}

type pair struct{ A, B int64 }

func TestLongParquet(t *testing.T) {
	rows, text := make([]pair, raw.BatchRows+70), []string{"a,b"}
	for i := range rows {
		rows[i] = pair{int64(i), int64(i % 3 % 2)}
		text = append(text, fmt.Sprintf("%d,%d", i, i%3%2))
	}
	wantSame(t, read(t, strings.Join(text, "\n"), Options{}), read(t, asParquet(t, rows, parquet.PageBufferSize(1000)), Options{}))
}

func TestSparkFolder(t *testing.T) {
	type swapped struct{ B, A int64 }
	table, err := Open(t.Context(), folder(t, map[string]string{
		"_SUCCESS":                                           "",
		"_temporary/0/part-9.parquet":                        "unfinished",
		"year=2020/site=a%2Fb/.part-0.crc":                   "checksum",
		"year=2020/site=a%2Fb/part-0.parquet":                asParquet(t, []pair{{2, 3}, {4, 5}}),
		"year=2020/site=a%2Fb/part-1.parquet":                asParquet(t, []pair{}),
		"year=2021/site=__HIVE_DEFAULT_PARTITION__/000000_0": asParquet(t, []swapped{{7, 6}}),
	}), Options{})
	must(t, err)
	if got, want := showTable(table), "A: number 2|4|6; B: number 3|5|7; year: number 2020|2020|2021; site: category a/b|a/b|"; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
	wantParts(t, table.Place(2), "000000_0, row 1")
}

func TestBadParquet(t *testing.T) {
	good := asParquet(t, []pair{{2, 3}})
	for want, files := range map[string]map[string]string{
		"no Parquet files":   {"_SUCCESS": ""},
		"not a whole":        {"a.parquet": good, "b.parquet": good[:len(good)-9]},
		`"B" is not in ever`: {"a.parquet": good, "b.parquet": asParquet(t, []struct{ A int64 }{{1}})},
		`"k" is not in ever`: {"a.parquet": good, "k=1/b.parquet": good},
		"Delta":              {"a.parquet": good, "_delta_log/0.json": "{}"},
	} {
		_, err := Open(t.Context(), folder(t, files), Options{})
		wantError(t, err, want)
	}
	_, err := Read(t.Context(), "t", strings.NewReader(good[:len(good)/2]), Options{})
	wantError(t, err, "cut short")
}
