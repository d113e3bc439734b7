package raw

import (
	"errors"
	"fmt"
	"io"
)

// The limits are far above real use. They turn a damaged or hostile file into a quick refusal.
const (
	MaxColumns    = 100_000
	MaxRows       = 200_000_000
	maxCells      = 20_000_000_000
	maxLevels     = 50_000_000 // different values in one column
	MaxCellBytes  = 1 << 20
	MaxLineBytes  = 64 << 20
	maxColumnText = 2 << 30  // all the different values of one column
	MaxTextBytes  = 64 << 30 // after decompression
	MaxHeldBytes  = 2 << 30  // a workbook, unzipped, or Parquet that arrives as a stream

	// Past inflationAllowance bytes, compressed data may be at most maxInflation times its packed size.
	inflationAllowance = 64 << 20
	maxInflation       = 500
)

// Errors that the readers share. The caller adds the place.
var (
	ErrEmpty    = errors.New("it is empty")
	ErrLongCell = fmt.Errorf("a cell is longer than the limit of %d MiB; look for a quotation mark that is never closed", MaxCellBytes>>20)
	ErrLongLine = fmt.Errorf("the row is longer than the limit of %d MiB; look for a quotation mark that is never closed", MaxLineBytes>>20)
	ErrWide     = fmt.Errorf("more columns than the limit of %d; export only those that the study needs", MaxColumns)
	errInflated = fmt.Errorf("it unpacks to more than the limit of %d times its size; if it is genuine, save it as plain CSV", maxInflation)
)

// CheckSize fails if a table of that shape is over the limits.
func CheckSize(rows, columns int64) error {
	switch {
	case columns > MaxColumns:
		return ErrWide
	case rows > MaxRows:
		return fmt.Errorf("more rows than the limit of %d; export a sample", MaxRows)
	case rows*columns > maxCells:
		return fmt.Errorf("more cells than the limit of %d; export fewer rows or columns", int64(maxCells))
	}
	return nil
}

// CheckInflation fails on a decompression bomb.
func CheckInflation(packed, unpacked int64) error {
	if unpacked > inflationAllowance && unpacked/maxInflation > packed {
		return errInflated
	}
	return nil
}

// LimitedReader counts the bytes read through it, and fails as soon as Check rejects the count.
type LimitedReader struct {
	R     io.Reader
	N     int64
	Check func(n int64) error
}

func (m *LimitedReader) Read(p []byte) (int, error) {
	n, err := m.R.Read(p)
	m.N += int64(n)
	if objection := m.Check(m.N); objection != nil {
		return 0, objection
	}
	return n, err
}

// AtMost returns a check that fails past limit bytes, with cure as its advice.
func AtMost(limit int64, cure string) func(int64) error {
	return func(n int64) error {
		if n > limit {
			return fmt.Errorf("more data than the limit of %d GiB; %s", limit>>30, cure)
		}
		return nil
	}
}

// RecoverDamaged turns a panic into *err. The libraries for binary formats may panic on a damaged file.
func RecoverDamaged(name string, err *error) {
	if cause := recover(); cause != nil {
		*err = Damaged(name, fmt.Errorf("%v", cause))
	}
}

// Damaged returns the error for a file that cannot be decoded.
func Damaged(name string, cause error) error {
	return fmt.Errorf("%s: it is damaged or cut short (%w); export it again", name, cause)
}
