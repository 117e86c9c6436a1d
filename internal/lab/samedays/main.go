// Samedays checks that the working tree behaves as an earlier revision did.
//
// It builds the program in ./player against both, has each play the same seeded
// days, and compares the transcripts line by line. It exits with 1 if a day
// differs. The revision's transcripts are cached.
//
//	go run ./internal/lab/samedays [-days REGEXP] [-every N] [-ignore KINDS] REVISION
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

func main() {
	days := flag.String("days", "", "play only the days whose names match this `regexp`")
	every := flag.Int("every", 1, "play only every `N`th of those days")
	ignore := flag.String("ignore", "", "leave out these `kinds` of line, separated by commas")
	shared := flag.String("shared", "../shared", "`directory` of the plans with known answers, which may be absent")
	flag.Parse()
	pattern, err := regexp.Compile(*days)
	if err != nil || flag.NArg() != 1 || *every < 1 {
		fmt.Fprintln(os.Stderr, "usage, at the root of the repository: samedays [flags] REVISION")
		flag.PrintDefaults()
		os.Exit(2)
	}
	c := comparison{revision: flag.Arg(0), shared: *shared, pattern: pattern, every: *every, ignored: strings.Split(*ignore, ",")}
	differing, err := c.run()
	if err != nil {
		fmt.Fprintln(os.Stderr, "samedays:", err)
		os.Exit(2)
	}
	if differing > 0 {
		os.Exit(1)
	}
}

// comparison is what the command line asks for.
type comparison struct {
	revision, shared string
	pattern          *regexp.Regexp
	every            int
	ignored          []string
}

// run prints the days that differ, and returns how many they are.
func (c comparison) run() (differing int, err error) {
	before, err := revisionPlayer(c.revision, c.shared)
	if err != nil {
		return 0, err
	}
	all, err := before.days()
	if err != nil {
		return 0, err
	}
	days := c.selectDays(all)
	if len(days) == 0 {
		return 0, errors.New("no day matches")
	}
	after, err := treePlayer(before, days)
	if err != nil {
		return 0, err
	}
	// The revision plays first, as it makes the inputs of both.
	if err := before.play(slices.DeleteFunc(slices.Clone(days), before.hasPlayed)); err != nil {
		return 0, err
	}
	if err := after.play(days); err != nil {
		return 0, err
	}
	for _, day := range days {
		difference, err := compareFiles(filepath.Join(before.transcripts, day), filepath.Join(after.transcripts, day), c.ignored)
		if err != nil {
			return 0, err
		}
		if difference != "" {
			fmt.Printf("%s %s\n", day, difference)
			differing++
		} else if err := os.Remove(filepath.Join(after.transcripts, day)); err != nil {
			return 0, err
		}
	}
	fmt.Printf("%d of %d days differ from %s\n", differing, len(days), c.revision)
	if differing > 0 {
		fmt.Printf("To see all of one: diff %s/DAY %s/DAY\n", before.transcripts, after.transcripts)
	}
	return differing, nil
}

func (c comparison) selectDays(all []string) (days []string) {
	matching := slices.DeleteFunc(all, func(day string) bool { return !c.pattern.MatchString(day) })
	for i := 0; i < len(matching); i += c.every {
		days = append(days, matching[i])
	}
	return days
}
