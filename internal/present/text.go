// Package present writes plans, answers and records for people. Whatever
// users wrote passes through [Clean], so it cannot steer a terminal.
package present

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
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
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// CleanLines is [Clean] for a message whose line breaks and tabs are meant.
func CleanLines(text string) string {
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	for i, line := range lines {
		lines[i] = Clean(strings.ReplaceAll(line, "\t", "    "))
	}
	return strings.Join(lines, "\n")
}

func join[Text ~string](texts []Text) string {
	clean := make([]string, len(texts))
	for i, text := range texts {
		clean[i] = Clean(text)
	}
	return strings.Join(clean, ", ")
}
