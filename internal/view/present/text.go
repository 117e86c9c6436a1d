// Package present writes plans, answers and records for people. Whatever
// users wrote passes through [Clean], so it cannot steer a terminal.
package present

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

// Clean returns text with everything that could move the cursor, start an
// escape sequence or reverse the line written out as in a Go string.
func Clean[Text ~string](text Text) string {
	if utf8.ValidString(string(text)) && !strings.ContainsFunc(string(text), steers) {
		return string(text)
	}
	var clean strings.Builder
	for _, r := range string(text) {
		if steers(r) {
			clean.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			clean.WriteRune(r)
		}
	}
	return clean.String()
}

func steers(r rune) bool {
	if r <= unicode.MaxLatin1 {
		return unicode.IsControl(r)
	}
	return unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp, unicode.Noncharacter_Code_Point)
}

// CleanLines is [Clean] for a message whose line breaks and tabs are meant.
func CleanLines(text string) string {
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	for i, line := range lines {
		lines[i] = Clean(strings.ReplaceAll(line, "\t", "    "))
	}
	return strings.Join(lines, "\n")
}

// List writes names with commas between them, the first dozen of a long list.
func List[Text ~string](names []Text) string {
	const most = 12
	var clean []string
	for _, name := range names[:min(len(names), most)] {
		clean = append(clean, Clean(name))
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(clean, ", "), len(names)-most)
	}
	return strings.Join(clean, ", ")
}

// pad fills text with spaces to the given number of terminal columns.
func pad(text string, columns int) string {
	return text + strings.Repeat(" ", max(0, columns-uniseg.StringWidth(text)))
}
