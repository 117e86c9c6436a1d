// Package text turns files, as editors and spreadsheets save them, into UTF-8
// with plain line ends.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrCodePage refuses a file whose letters would be garbled as Windows-1252.
var ErrCodePage = errors.New("the text is in neither Unicode nor Windows-1252, and does not say what it is in; save it as UTF-8")

// Decode returns data as UTF-8 with no byte-order mark and with \n line ends.
// Bytes that are not Unicode are read as Windows-1252, unless they look like
// another script. The result may share memory with data.
func Decode(data []byte) ([]byte, error) {
	if !NeedsCodePage(data) || IsArchive(data) {
		return DecodeAs(data, charmap.Windows1252)
	}
	if mended, ok := convertStrayBytes(data); ok {
		return DecodeAs(mended, charmap.Windows1252)
	}
	// Western words have few non-ASCII letters in a row. Words in other scripts have nothing else.
	run := 0
	for i, b := range data {
		run++
		if b < utf8.RuneSelf || b == noBreakSpace {
			run = 0
		}
		if run == 4 && !bytes.HasPrefix(data[i-3:], []byte(byteOrderMark)) {
			return nil, fmt.Errorf("line %d: %w", bytes.Count(data[:i], []byte("\n"))+1, ErrCodePage)
		}
	}
	return DecodeAs(data, charmap.Windows1252)
}

// convertStrayBytes converts the few Windows-1252 bytes that were pasted into UTF-8. It
// fails if most of the letters beyond ASCII are not UTF-8.
func convertStrayBytes(data []byte) (mended []byte, ok bool) {
	balance := 0
	for rest := data; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(rest[0])
			balance--
		} else if size > 1 {
			balance++
		}
		mended = utf8.AppendRune(mended, r)
		rest = rest[size:]
	}
	return mended, balance > 0
}

// DecodeAs is Decode with another code page for bytes that are not Unicode.
func DecodeAs(data []byte, codePage encoding.Encoding) ([]byte, error) {
	if IsArchive(data) {
		return nil, errors.New("this is a workbook or an archive, not text; save a sheet as CSV")
	}
	source := wideEncoding(data)
	if source == nil && !utf8.Valid(data) {
		source = codePage
		data = bytes.TrimPrefix(data, []byte(byteOrderMark))
	}
	if source != nil {
		var err error
		data, err = source.NewDecoder().Bytes(data)
		if err != nil {
			return nil, fmt.Errorf("cannot decode the text: %w", err)
		}
	}
	// DOS tools end a file with Ctrl-Z.
	data = bytes.TrimRight(bytes.TrimLeft(data, byteOrderMark), "\x1a")
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("this is not a text file: it holds zero bytes")
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			data = bytes.ReplaceAll(data, []byte(end), []byte("\n"))
		}
	}
	return data, nil
}

// NeedsCodePage reports whether data is in no Unicode encoding, so that the
// meaning of its letters depends on a code page that the file does not name.
func NeedsCodePage(data []byte) bool { return wideEncoding(data) == nil && !utf8.Valid(data) }

// CodePage finds an encoding by a name such as windows-1250 or shift_jis.
func CodePage(name string) (encoding.Encoding, error) {
	codePage, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("unknown encoding %q; try a name such as windows-1250, macintosh or shift_jis", name)
	}
	return codePage, nil
}

const (
	byteOrderMark = "\ufeff"
	noBreakSpace  = 0xa0
)

// IsArchive recognises a zip archive such as .xlsx, and the container of .xls and of encrypted workbooks.
func IsArchive(data []byte) bool {
	return bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0"))
}

// wideEncoding recognises UTF-16 and UTF-32, and returns nil for anything else.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// Without a byte-order mark, UTF-16 shows in digits and punctuation: every other byte is zero.
	var zeros [2]int
	head := data[:min(len(data), 512)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(side int) bool { return zeros[side] > len(head)/8 && zeros[side] > 8*zeros[1-side] }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
