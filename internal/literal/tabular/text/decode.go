package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// EncodingNamed returns the encoding of that WHATWG or Python name, or nil for "".
func EncodingNamed(name string) (encoding.Encoding, error) {
	key := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(name)), "-sig")
	if key == "" {
		return nil, nil
	}
	aliases := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "utf16": "utf-16", "macroman": "mac"}
	for _, label := range []string{key, aliases[key], strings.ReplaceAll(key, "_", "-"), strings.ReplaceAll(key, "-", "")} {
		if e, err := htmlindex.Get(label); err == nil {
			return e, nil
		}
	}
	return nil, fmt.Errorf("`encoding` %s is unknown; use a name such as utf-8, utf-16le, windows-1252 or shift_jis", scalar.Quote(name))
}

// markedEncoding returns the encoding that a byte-order mark or a pattern of zero bytes shows, or nil.
func markedEncoding(head []byte) encoding.Encoding {
	switch has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }; {
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has("\xff\xfe"), has("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i&1]++
		}
	}
	switch quarter := len(head) / 4; {
	case zeros[1] > quarter && zeros[0] <= zeros[1]/16:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > quarter && zeros[1] <= zeros[0]/16:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// decode returns r, which starts with head, as UTF-8 whose lines end in \n.
func decode(r io.Reader, head []byte, opt raw.Options) (io.Reader, *normalizer, error) {
	e := markedEncoding(head)
	if e == nil && !bytes.HasPrefix(head, []byte(ByteOrderMark)) {
		e = opt.Encoding
	}
	if e == nil && isBinary(head) {
		return nil, nil, errors.New("it is not a table of text, an .xlsx workbook or Parquet; export it as CSV")
	}
	if e != nil && e != unicode.UTF8 {
		r = e.NewDecoder().Reader(r)
	}
	c := &normalizer{strict: e == unicode.UTF8}
	return transform.NewReader(r, c), c, nil
}

// normalizer unifies line ends, and reads any byte that is not UTF-8 as Windows-1252.
type normalizer struct {
	transform.NopResetter
	strict       bool // such a byte is an error instead
	lines        int  // ended so far
	firstInvalid int  // the line of the first such byte, or 0
}

// Transform implements transform.Transformer.
func (c *normalizer) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		room := len(dst) - written - utf8.UTFMax
		if room <= 0 {
			return written, read, transform.ErrShortDst
		}
		plain := plainPrefix(src[read:min(len(src), read+room)])
		c.lines += bytes.Count(plain, []byte{'\n'})
		written += copy(dst[written:], plain)
		read += len(plain)
		rest := src[read:]
		if len(rest) == 0 || len(rest) < utf8.UTFMax && !atEOF {
			break
		}
		r, size := utf8.DecodeRune(rest)
		switch {
		case bytes.HasPrefix(rest, []byte("\r\r\n")):
			r, size = '\n', 3
		case bytes.HasPrefix(rest, []byte("\r\n")):
			r, size = '\n', 2
		case r == '\r':
			r = '\n'
		case r == utf8.RuneError && size == 1:
			if c.strict {
				return written, read, fmt.Errorf("line %d is not UTF-8, though `encoding` says so", c.lines+1)
			}
			r = charmap.Windows1252.DecodeByte(rest[0])
			if c.firstInvalid == 0 {
				c.firstInvalid = c.lines + 1
			}
		}
		if r == '\n' {
			c.lines++
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	if read < len(src) {
		err = transform.ErrShortSrc
	}
	return written, read, err
}

// plainPrefix returns the start of b that needs no change.
func plainPrefix(b []byte) []byte {
	if i := bytes.IndexByte(b, '\r'); i >= 0 {
		b = b[:i]
	}
	if utf8.Valid(b) {
		return b
	}
	for i := 0; ; {
		r, size := utf8.DecodeRune(b[i:])
		if r == utf8.RuneError && size == 1 {
			return b[:i]
		}
		i += size
	}
}

func isBinary(head []byte) bool {
	controls := 0
	for _, b := range head {
		if 0 < b && b < ' ' && strings.IndexByte("\t\n\r\f\x1a\x1b\x1f", b) < 0 {
			controls++
		}
	}
	return controls > 2 && controls > len(head)/20 || bytes.HasPrefix(head, []byte{0, 0, 0, 0})
}
