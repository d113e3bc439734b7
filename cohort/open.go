package cohort

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/names"
)

// Open reads the table in the file at path.
func Open(ctx context.Context, path string, opt Options) (*Table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return Read(ctx, path, f, opt)
}

// Read reads a table from r. Messages call it name.
func Read(ctx context.Context, name string, r io.Reader, opt Options) (*Table, error) {
	records, err := csv.NewReader(r).ReadAll()
	if err != nil || len(records) == 0 {
		return nil, fmt.Errorf("%s: no table: %w", name, err)
	}
	var columns []*Column
	for j, heading := range records[0] {
		if heading == "" {
			continue
		}
		numeric := !slices.ContainsFunc(opt.Categorical, func(s string) bool { return names.Fold(s) == names.Fold(heading) })
		texts, floats := make([]string, len(records)-1), make([]float64, len(records)-1)
		for i, record := range records[1:] {
			s := strings.TrimSpace(record[j])
			if s == "" || s == "NA" || s == "?" || slices.Contains(opt.Missing, s) {
				floats[i] = math.NaN()
				continue
			}
			texts[i] = s
			if numeric {
				floats[i], err = strconv.ParseFloat(s, 64)
				numeric = err == nil
			}
		}
		if numeric {
			columns = append(columns, Numbers(heading, floats))
		} else {
			columns = append(columns, Categories(heading, texts))
		}
	}
	t, err := New(name, columns...)
	if err != nil {
		return nil, err
	}
	t.places.add(stretch{0, 2, name + ":"})
	return t, ctx.Err()
}
