// Package present writes plans, answers and records for people. Whatever
// users wrote passes through [Clean], so it cannot control a terminal.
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
	if utf8.ValidString(string(text)) && !strings.ContainsFunc(string(text), isUnsafe) {
		return string(text)
	}
	var clean strings.Builder
	for _, r := range string(text) {
		if isUnsafe(r) {
			clean.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			clean.WriteRune(r)
		}
	}
	return clean.String()
}

func isUnsafe(r rune) bool {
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
	text := strings.Join(mapSlice(names[:min(len(names), most)], Clean), ", ")
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", text, len(names)-most)
	}
	return text
}

// ListOf is [List] of a text for each item.
func ListOf[Item any](items []Item, text func(Item) string) string {
	return List(mapSlice(items, text))
}

// pad fills text with spaces to the given number of terminal columns.
func pad(text string, columns int) string {
	return text + strings.Repeat(" ", max(0, columns-uniseg.StringWidth(text)))
}

func mapSlice[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
