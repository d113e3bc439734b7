package connect

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/opekit/opekit/internal/author/extract/source/wire"
)

// readBatch visits the rows of an Arrow stream, until visit returns false, and returns how many it visited.
func readBatch(data []byte, visit func([]wire.Cell) bool) (uint64, error) {
	reader, err := ipc.NewReader(bytes.NewReader(data))
	if err != nil {
		return 0, err
	}
	defer reader.Release()
	var rows uint64
	row := make([]wire.Cell, reader.Schema().NumFields())
	for reader.Next() {
		batch := reader.RecordBatch()
		for i := range int(batch.NumRows()) {
			for j, column := range batch.Columns() {
				row[j] = cell(column, i)
			}
			rows++
			if !visit(row) {
				return rows, nil
			}
		}
	}
	return rows, reader.Err()
}

func cell(column arrow.Array, i int) wire.Cell {
	if column.DataType().ID() == arrow.NULL || column.IsNull(i) {
		return wire.Cell{Null: true}
	}
	switch column := column.(type) {
	case *array.Float64:
		return wire.Cell{Text: wire.Double(column.Value(i))}
	case *array.Decimal128:
		if kind, ok := column.DataType().(arrow.DecimalType); ok {
			return wire.Cell{Text: wire.Decimal(column.Value(i).ToString(kind.GetScale()))}
		}
	case *array.String: // copied, so that a cell that is kept does not keep its batch
		return wire.Cell{Text: strings.Clone(column.Value(i))}
	}
	return wire.Cell{Text: column.ValueStr(i)}
}

// A result follows the responses to a query, and checks that no row is lost or repeated.
type result struct {
	visit        func([]wire.Cell) bool
	rows         uint64
	lastResponse string
	complete     bool
}

func (r *result) add(m message) error {
	response, err := parseResponse(m)
	if err != nil {
		return fmt.Errorf("a response is damaged: %w", err)
	}
	r.lastResponse, r.complete = response.id, response.complete
	if response.batch == nil && response.rows == 0 {
		return nil
	}
	if response.offset != nil && *response.offset != r.rows {
		return fmt.Errorf("a batch starts at row %d, after %d rows", *response.offset+1, r.rows)
	}
	rows, err := readBatch(response.batch, r.visit)
	r.rows += rows
	if err != nil {
		return fmt.Errorf("a batch of rows is damaged: %w", err)
	} else if rows != response.rows {
		return fmt.Errorf("a batch has %d of its %d rows", rows, response.rows)
	}
	return nil
}
