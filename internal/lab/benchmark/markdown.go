package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

// tables prints Markdown tables as they grow, and keeps them.
type tables struct {
	text string
	// head waits for the table's first row, so that no table is empty.
	head string
}

func (t *tables) printHead(title string, headings ...string) {
	t.head = "\n### " + title + "\n\n" + tableRow(headings) + "\n" + tableRow(slices.Repeat([]string{"---"}, len(headings))) + "\n"
}

func (t *tables) printRow(cells ...string) {
	t.printLine(t.head + tableRow(cells))
	t.head = ""
}

func tableRow(cells []string) string { return "| " + strings.Join(cells, " | ") + " |" }

func (t *tables) printLine(line string) {
	fmt.Println(line)
	t.text += line + "\n"
}

// updatePage puts the results between the two marks of a Markdown file.
func updatePage(path, results string) error {
	const starts, ends = "<!-- The benchmark's output starts here. -->\n", "<!-- The benchmark's output ends here. -->\n"
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	before, rest, _ := strings.Cut(string(page), starts)
	_, after, found := strings.Cut(rest, ends)
	if !found {
		return fmt.Errorf("%s lacks the lines %q and %q", path, starts, ends)
	}
	return os.WriteFile(path, []byte(before+starts+results+"\n"+ends+after), 0o666)
}

func yesNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "**no**"
}

// atLeast marks a figure that a cap has cut short.
func atLeast(capped bool, figure string) string {
	if capped {
		return "≥ " + figure
	}
	return figure
}

// number keeps about three digits of a small number, and all of a large one.
func number(x float64) string {
	if x < 99.95 {
		return fmt.Sprintf("%.3g", x)
	}
	digits := fmt.Sprintf("%.0f", x)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func count(n int) string { return number(float64(n)) }

func factor(x float64) string { return number(x) + "×" }

func span(d time.Duration) string { return scaled(float64(d), "ns", "µs", "ms", "s") }

func volume(bytes int) string { return scaled(float64(bytes), "B", "kB", "MB", "GB") }

func scaled(x float64, units ...string) string {
	for ; x >= 999.5 && len(units) > 1; x /= 1000 {
		units = units[1:]
	}
	return number(x) + " " + units[0]
}
