package cohort

import (
	"errors"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/literal/tabular/text"
	"github.com/opekit/opekit/internal/names"
)

// Options settles what a file leaves open. The zero value detects everything. Column names match
// without regard to case and outer spaces, and those that the file lacks are passed over.
type Options struct {
	// Categorical names columns to read as categories, with their text as written.
	Categorical []string
	// Numeric names columns that must hold numbers: any other cell sets [Column.Err].
	Numeric []string
	// Missing lists spellings of a missing value, besides the usual ones.
	Missing []string
	// MissingIn lists further spellings for single columns, by name.
	MissingIn map[string][]string

	// Sheet names the sheet of a workbook, or gives its number from 1.
	Sheet string
	// Delimiter is one character, or "comma", "semicolon", "tab", "bar" or "space".
	Delimiter string
	// Encoding is a name such as "utf-8", "utf-16le", "windows-1252" or "shift_jis".
	Encoding string
	// Decimal is the decimal mark: "." or ",".
	Decimal string
	// HeaderLine is the line, or the row of a sheet, that names the columns, counting from 1.
	HeaderLine int

	// Prepare mends the table's values and rows.
	Prepare Preparation
	// Unlink names columns to pass to [Table.Unlink], before Prepare drops or joins any row.
	Unlink []string
}

// parse checks the options, and returns them in the form that the readers take.
func (o Options) parse() (raw.Options, error) {
	delimiter, badDelimiter := o.delimiter()
	mark, badMark := o.decimalMark()
	encoding, badEncoding := text.EncodingNamed(o.Encoding)
	var badHeader error
	if o.HeaderLine < 0 {
		badHeader = fmt.Errorf("`header_line` is %d, but lines count from 1", o.HeaderLine)
	}
	return raw.Options{
		Sheet: o.Sheet, HeaderLine: o.HeaderLine, Delimiter: delimiter, Encoding: encoding, Mark: mark,
		Categorical: o.Categorical, Numeric: o.Numeric, Missing: o.missing,
		CompareRows: o.Prepare.DropDuplicates, SkippedRows: o.Prepare.SkipRows,
	}, errors.Join(badDelimiter, badMark, badEncoding, badHeader, o.Prepare.Check())
}

// missing returns the user's spellings of a missing value in a column.
func (o Options) missing(column string) []string {
	return slices.Concat(o.Missing, slices.Concat(entriesFor(o.MissingIn, column)...), slices.Concat(entriesFor(o.Prepare.Missing, column)...))
}

// delimiter returns 0 if it is to be detected.
func (o Options) delimiter() (byte, error) {
	if len(o.Delimiter) == 1 && text.IsDelimiter(o.Delimiter[0]) {
		return o.Delimiter[0], nil
	}
	named := map[string]byte{"": 0, "comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "bar": '|', "pipe": '|', "space": ' '}
	if b, ok := named[names.Fold(o.Delimiter)]; ok {
		return b, nil
	}
	return 0, fmt.Errorf("`delimiter` is %s; use one punctuation mark, or comma, semicolon, tab, bar or space", scalar.Quote(o.Delimiter))
}

func (o Options) decimalMark() (scalar.Mark, error) {
	switch names.Fold(o.Decimal) {
	case "":
		return scalar.NoMark, nil
	case ".", "point", "dot":
		return scalar.PointMark, nil
	case ",", "comma":
		return scalar.CommaMark, nil
	}
	return scalar.NoMark, fmt.Errorf("`decimal` is %s; use \".\" or \",\"", scalar.Quote(o.Decimal))
}
