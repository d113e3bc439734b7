package dsl

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// MaxSize is the size in bytes of the largest file that Parse accepts.
const MaxSize = 1 << 20

// decode returns the lines of a file in any of the encodings that Windows Notepad saves.
func decode(src []byte) ([]string, error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(src, []byte(prefix)) }
	var from encoding.Encoding
	switch {
	case len(src) > MaxSize:
		return nil, errors.New("the file is over 1 MB, too large for a guideline: is it the cohort?")
	case starts("PK\x03\x04"), starts("\xd0\xcf\x11\xe0"), starts(`{\rtf`), starts("%PDF"):
		return nil, errors.New("this is a word processor's document or a workbook: save the guideline as plain text")
	case starts("\xff\xfe"), len(src) > 1 && src[0] != 0 && src[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff"), len(src) > 1 && src[0] == 0 && src[1] != 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(src), starts("\ufeff"):
		from = unicode.UTF8BOM
	default:
		from = charmap.Windows1252
	}
	text, err := from.NewDecoder().Bytes(src)
	if err != nil || bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("this is not a text file: save the guideline as plain text, in UTF-8")
	}
	// Word's manual line break is a vertical tab. Left alone, it would let a comment swallow a line.
	breaks := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\v", "\n", "\f", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n")
	return strings.Split(breaks.Replace(string(text)), "\n"), nil
}

// Text returns the text that f was parsed from, in UTF-8 with Unix line ends.
func (f *File) Text() string { return strings.Join(f.lines, "\n") }
