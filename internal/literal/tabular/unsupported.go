package tabular

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/opekit/opekit/internal/literal/tabular/text"
)

// unsupportedFormat returns an error that says how to convert a file of a kind that is recognised by
// its first bytes but not read, and otherwise nil.
func unsupportedFormat(name string, head []byte) error {
	has := func(offset int, mark string) bool {
		return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(mark))
	}
	from, to := commandNames(name)
	viaR := func(what, read string) error {
		return fmt.Errorf("it is %s. Convert it to CSV with R:\n  Rscript -e 'write.csv(%s, \"%s\", row.names = FALSE)'", what, fmt.Sprintf(read, `"`+from+`"`), to)
	}
	viaHaven := func(what, read string, bits int) error {
		return fmt.Errorf("it is %s. Convert it to CSV with R, in a way that keeps 0.3 as 0.3:\n  Rscript -e 'd <- %s; %s; write.csv(d, \"%s\", row.names = FALSE)'",
			what, fmt.Sprintf(read, `"`+from+`"`), fmt.Sprintf(shortDecimals, bits), to)
	}
	switch text := bytes.ToLower(bytes.TrimLeft(head, text.ByteOrderMark+" \t\r\n")); {
	case has(12, "\xc2\xea\x81\x60\xb3\x14\x11\xcf"):
		return viaHaven("a SAS data set", "haven::read_sas(%s)", sasShortBits)
	case has(0, "HEADER RECORD*******LIB"):
		return viaHaven("a SAS transport file", "haven::read_xpt(%s)", sasShortBits)
	case has(0, "<stata_dta>"), len(head) > 3 && head[0] >= 102 && head[0] <= 115 && (has(1, "\x01\x01") || has(1, "\x02\x01")):
		return viaHaven("a Stata file", "haven::as_factor(haven::read_dta(%s))", floatBits)
	case has(0, "$FL2"), has(0, "$FL3"):
		return viaHaven("an SPSS file", "haven::as_factor(haven::read_sav(%s))", floatBits)
	case has(0, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"):
		return fmt.Errorf("it is an old Excel (.xls) workbook, or one with a password. Save it as .xlsx without a password, or convert it with LibreOffice:\n  soffice --headless --convert-to xlsx '%s'", from)
	case has(0, "X\n\x00\x00\x00"):
		return viaR("an R object", "readRDS(%s)")
	case has(0, "RDX2\n"), has(0, "RDX3\n"):
		return viaR("an R workspace", "get(load(%s)[1])")
	case has(0, "ARROW1\x00"):
		return viaR("an Arrow (Feather) file", "arrow::read_feather(%s)")
	case has(0, "SQLite format 3\x00"):
		return fmt.Errorf("it is an SQLite database. Export a table:\n  sqlite3 -header -csv '%s' 'select * from TABLE' > '%s'", from, to)
	case has(0, "\xfd7zXZ\x00"), has(0, "\x28\xb5\x2f\xfd"), has(0, "BZh") && has(4, "1AY&SY"), has(0, "7z\xbc\xaf"):
		return errors.New("it is compressed, and not with gzip. Unpack it first")
	case has(0, "%PDF-"):
		return errors.New("it is a PDF document. Export the table as CSV")
	case markupPattern.Match(text):
		return errors.New("it is HTML, XML or JSON, not a table. Export it as CSV")
	}
	return nil
}

// shortDecimals is R code for a data frame d whose numbers may have been stored in four bytes, which R
// would write as 0.300000011920929. In each column that four bytes hold exactly, it replaces a fraction by
// the shortest decimal within a relative error of 2^-bits. Other columns keep every digit.
const shortDecimals = "d[] <- lapply(d, function(x) { y <- x; " +
	"if (is.numeric(x) && all(x == readBin(writeBin(as.double(x), raw(), 4), 0, length(x), 4), na.rm = TRUE)) " +
	"for (k in 8:1) y <- ifelse(x != round(x) & abs(signif(x, k) / x - 1) < 2^-%d, signif(x, k), y); y })"

// The precision of a rounded IEEE float, and of a SAS number of length 4, which is a double cut short.
const floatBits, sasShortBits = 24, 20

var (
	markupPattern = regexp.MustCompile(`^(?:<!doctype|<html|<\?xml|<table|\[?\s*\{\s*")`)
	unsafePattern = regexp.MustCompile(`[^\pL\pN ()+,./:=@_-]`)
)

// commandNames returns the names of a file and of its conversion, fit to paste into a shell.
func commandNames(name string) (from, to string) {
	from = filepath.ToSlash(name)
	if unsafePattern.MatchString(from) || strings.HasPrefix(from, "-") {
		from = "FILE"
	}
	base := filepath.Base(from)
	to = strings.TrimSuffix(base, filepath.Ext(base)) + ".csv"
	if strings.EqualFold(to, base) {
		to = "converted-" + to
	}
	return from, to
}
