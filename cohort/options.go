package cohort

import (
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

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
}

func (o Options) check() error {
	_, delimiter := o.delimiter()
	_, decimal := o.decimalMark()
	_, encoding := encodingNamed(o.Encoding)
	var header error
	if o.HeaderLine < 0 {
		header = fmt.Errorf("`header_line` is %d, but lines count from 1", o.HeaderLine)
	}
	return errors.Join(delimiter, decimal, encoding, header)
}

// missing returns the user's spellings of a missing value in a column.
func (o Options) missing(column string) []string {
	all := slices.Clone(o.Missing)
	for name, spellings := range o.MissingIn {
		if names.Fold(name) == names.Fold(column) {
			all = append(all, spellings...)
		}
	}
	return all
}

// delimiter returns 0 if it is to be detected.
func (o Options) delimiter() (byte, error) {
	if len(o.Delimiter) == 1 && isDelimiter(o.Delimiter[0]) {
		return o.Delimiter[0], nil
	}
	named := map[string]byte{"": 0, "comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "bar": '|', "pipe": '|', "space": ' '}
	if b, ok := named[names.Fold(o.Delimiter)]; ok {
		return b, nil
	}
	return 0, fmt.Errorf("`delimiter` is %s; use one punctuation mark, or comma, semicolon, tab, bar or space", quote(o.Delimiter))
}

func isDelimiter(b byte) bool {
	return 0 < b && b < utf8.RuneSelf && !isDigit(b) && !isLetter(b) && b != '"' && b != '\n' && b != '\r'
}

func (o Options) decimalMark() (decimalMark, error) {
	switch names.Fold(o.Decimal) {
	case "":
		return noMark, nil
	case ".", "point", "dot":
		return pointMark, nil
	case ",", "comma":
		return commaMark, nil
	}
	return noMark, fmt.Errorf("`decimal` is %s; use \".\" or \",\"", quote(o.Decimal))
}
