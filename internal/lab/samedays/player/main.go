// Player plays seeded days on the public API, and writes a transcript of each.
// Without arguments it lists the days. The command samedays builds and runs it.
//
// It must compile against every revision that is compared, so it imports only
// public packages and the generators that samedays copies along with it.
package main

import (
	"flag"
	"fmt"
	"hash/fnv"
	"log"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"
)

var (
	sharedDir  = flag.String("shared", "../shared", "`directory` of the plans with known answers")
	inputsDir  = flag.String("inputs", "inputs", "`directory` of the inputs, which are made if they are missing")
	outputDir  = flag.String("o", "days", "`directory` of the transcripts")
	dispatcher = flag.String("dispatcher", "dispatcher", "`path` of the dispatcher command")
	verbose    = flag.Bool("v", false, "print how long each day takes")
)

func main() {
	flag.Parse()
	// The days allocate much and keep little.
	debug.SetGCPercent(800)
	for _, d := range allDays() {
		if flag.NArg() == 0 {
			fmt.Println(d.name)
		} else if slices.Contains(flag.Args(), d.name) {
			began := time.Now()
			writeFile(filepath.Join(*outputDir, d.name), d.transcript())
			if *verbose {
				fmt.Println(d.name, time.Since(began).Milliseconds())
			}
		}
	}
}

// day is a named script. Its name begins with its kind, and seeds its dice.
type day struct {
	name string
	play func(*session)
}

// session is one playing of a day.
type session struct {
	transcript
	dice
	name string
}

func (d day) transcript() (text []byte) {
	seed := fnv.New64a()
	seed.Write([]byte(d.name))
	s := &session{name: d.name, dice: newDice(seed.Sum64())}
	defer func() {
		if cause := recover(); cause != nil {
			log.Printf("%s panics: %v\n%s", d.name, cause, debug.Stack())
			s.note("panic", fmt.Sprint(cause))
		}
		text = s.text.Bytes()
	}()
	d.play(s)
	return nil
}

// input returns a file of the day that the first player to need it makes. So both
// players get the same, even if the product has a part in making it.
func (s *session) input(suffix string, create func() []byte) []byte {
	path := filepath.Join(*inputsDir, s.name+suffix)
	if _, err := os.Stat(path); err != nil {
		writeFile(path, create())
	}
	return must(os.ReadFile(path))
}

// writeFile never shows half a file to another player that shares the directory.
func writeFile(path string, data []byte) {
	partial := fmt.Sprint(path, ".", os.Getpid())
	check(os.MkdirAll(filepath.Dir(path), 0o755))
	check(os.WriteFile(partial, data, 0o644))
	check(os.Rename(partial, path))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
