package cohort

// Options settles what a file leaves open. The zero value detects everything. Column names match
// without regard to case and outer spaces, and those that the file lacks are passed over.
type Options struct {
	// Categorical names columns to read as categories, with their text as written.
	Categorical []string
	// Numeric names columns that must hold numbers: any other cell sets [Column.Err].
	Numeric []string
	// Missing lists spellings of a missing value, besides the usual ones.
	Missing []string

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
