package cohort

import (
	"fmt"
	"io"
)

// The limits are far above real use. They turn a damaged or hostile file into a quick refusal.
const (
	maxColumns    = 100_000
	maxRows       = 200_000_000
	maxCells      = 20_000_000_000
	maxLevels     = 50_000_000 // different values in one column
	maxCellBytes  = 1 << 20
	maxLineBytes  = 64 << 20
	maxColumnText = 2 << 30  // all the different values of one column
	maxTextBytes  = 64 << 30 // after decompression
	maxHeldBytes  = 2 << 30  // a workbook, unzipped, or Parquet that arrives as a stream

	// Past freeInflation bytes, compressed data may be at most maxInflation times its packed size.
	freeInflation = 64 << 20
	maxInflation  = 500
)

var (
	errLongCell = fmt.Errorf("a cell is longer than the limit of %d MiB; look for a quotation mark that is never closed", maxCellBytes>>20)
	errLongLine = fmt.Errorf("the row is longer than the limit of %d MiB; look for a quotation mark that is never closed", maxLineBytes>>20)
	errWide     = fmt.Errorf("more columns than the limit of %d; export only those that the study needs", maxColumns)
	errInflated = fmt.Errorf("it unpacks to more than the limit of %d times its size; if it is genuine, save it as plain CSV", maxInflation)
)

func checkSize(rows, columns int64) error {
	switch {
	case columns > maxColumns:
		return errWide
	case rows > maxRows:
		return fmt.Errorf("more rows than the limit of %d; export a sample", maxRows)
	case rows*columns > maxCells:
		return fmt.Errorf("more cells than the limit of %d; export fewer rows or columns", int64(maxCells))
	}
	return nil
}

func checkInflation(packed, unpacked int64) error {
	if unpacked > freeInflation && unpacked/maxInflation > packed {
		return errInflated
	}
	return nil
}

// meter counts the bytes read through it, and fails once check objects to their number.
type meter struct {
	r     io.Reader
	n     int64
	check func(n int64) error
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	m.n += int64(n)
	if objection := m.check(m.n); objection != nil {
		return 0, objection
	}
	return n, err
}

func atMost(limit int64, cure string) func(int64) error {
	return func(n int64) error {
		if n > limit {
			return fmt.Errorf("more data than the limit of %d GiB; %s", limit>>30, cure)
		}
		return nil
	}
}
