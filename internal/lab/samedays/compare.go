package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// line is one line of a transcript. Its first word is its kind.
type line struct {
	number int
	text   string
}

func compareFiles(before, after string, ignored []string) (string, error) {
	was, err := os.ReadFile(before)
	if err != nil {
		return "", err
	}
	is, err := os.ReadFile(after)
	if err != nil {
		return "", err
	}
	return firstDifference(string(was), string(is), ignored), nil
}

// firstDifference shows where two transcripts part. It is empty if they do not.
func firstDifference(before, after string, ignored []string) string {
	was, is := lines(before, ignored), lines(after, ignored)
	for i := range min(len(was), len(is)) {
		a, b := was[i].text, is[i].text
		if a == b {
			continue
		}
		column := 0
		for column < min(len(a), len(b)) && a[column] == b[column] {
			column++
		}
		return fmt.Sprintf("differs at line %d\n  - %s\n  + %s", was[i].number, excerpt(a, column), excerpt(b, column))
	}
	return ""
}

// lines ends with a line that no transcript has, so that a shorter one differs there.
func lines(transcript string, ignored []string) (kept []line) {
	for i, text := range strings.Split(transcript+"(end)", "\n") {
		kind, _, _ := strings.Cut(text, " ")
		if !slices.Contains(ignored, kind) {
			kept = append(kept, line{i + 1, text})
		}
	}
	return kept
}

// excerpt shortens a line to its beginning and what surrounds a column.
func excerpt(text string, column int) string {
	const head, around = 60, 90
	if len(text) > column+around {
		text = text[:column+around] + "..."
	}
	if column > head+around {
		text = text[:head] + "..." + text[column-around:]
	}
	return text
}
