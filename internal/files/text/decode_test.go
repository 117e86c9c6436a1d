package text_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/dispatcher/dispatcher/internal/files/text"
)

func TestEveryWayOfSavingReadsAlike(t *testing.T) {
	const want = "stop,price\nCafé Müller,5 €\n"
	for name, saved := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			data, err := saved.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := text.Decode(data); string(got) != want || err != nil {
				t.Errorf("%s with %q gives %q, %v", name, end, got, err)
			}
		}
	}
}

func TestStrayByteInUTF8(t *testing.T) {
	if got, err := text.Decode([]byte("Café Müller, Zo\xeb")); string(got) != "Café Müller, Zoë" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestOtherCodePagesMustBeNamed(t *testing.T) {
	data := []byte("stop\n\xcc\xee\xf1\xea\xe2\xe0")
	if _, err := text.Decode(data); err == nil || !strings.HasPrefix(err.Error(), "line 2: the text is in neither") {
		t.Errorf("got %v", err)
	}
	codePage, err := text.CodePage("windows-1251")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := text.DecodeAs(data, codePage); string(got) != "stop\nМосква" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatIsNoText(t *testing.T) {
	for data, want := range map[string]string{"PK\x03\x04\xff\xfe\xfd\xfc": "workbook", "a line with one \x00 in it": "zero bytes"} {
		if _, err := text.Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", data, err)
		}
	}
}
