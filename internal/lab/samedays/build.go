package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"
)

const playerDir = "internal/lab/samedays/player"

// playerSources are copied from the working tree into the revision, so that only the product differs.
var playerSources = []string{playerDir, "internal/lab/plangen", "internal/lab/tourgen"}

// player is the program in playerDir, built against one version of the product.
type player struct {
	// bin holds the player and the dispatcher command of that version.
	bin string
	// inputs holds the files that both players read, and transcripts a file for each day.
	inputs, transcripts string
	shared              string
}

// revisionPlayer builds the player at a revision, unless the cache has it.
func revisionPlayer(revision, shared string) (player, error) {
	commit, err := output("git", "rev-parse", "--verify", "--short=12", revision+"^{commit}")
	if err != nil {
		return player{}, err
	}
	hash, err := hashSources()
	if err != nil {
		return player{}, err
	}
	dir, err := cacheDir(strings.TrimSpace(commit) + "-" + hash)
	if err != nil {
		return player{}, err
	}
	p := player{bin: filepath.Join(dir, "bin"), inputs: filepath.Join(dir, "inputs"), transcripts: filepath.Join(dir, "days"), shared: shared}
	if _, err := os.Stat(p.bin); err == nil {
		return p, nil
	}
	return p, buildRevision(strings.TrimSpace(commit), p.bin)
}

// buildRevision always unpacks a commit in the same place, as Go's build cache goes by the path.
func buildRevision(commit, bin string) error {
	dir, err := cacheDir(commit)
	if err != nil {
		return err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Stat(bin); err == nil {
		return nil
	}
	source, archive, built := filepath.Join(dir, "source"), filepath.Join(dir, "source.tar"), filepath.Join(dir, "bin")
	if err := errors.Join(os.RemoveAll(source), os.Mkdir(source, 0o755)); err != nil {
		return err
	}
	if _, err := output("git", "archive", "-o", archive, commit); err != nil {
		return err
	}
	if _, err := output("tar", "-xf", archive, "-C", source); err != nil {
		return err
	}
	for _, from := range playerSources {
		to := filepath.Join(source, from)
		if err := errors.Join(os.RemoveAll(to), os.CopyFS(to, os.DirFS(from))); err != nil {
			return err
		}
	}
	if err := build(source, built, "./"+playerDir, "./cmd/dispatcher"); err != nil {
		return err
	}
	return os.Rename(built, bin)
}

// treePlayer builds in the working tree what the days need. It reads the inputs of another player.
func treePlayer(other player, days []string) (player, error) {
	tree, err := os.Getwd()
	if err != nil {
		return player{}, err
	}
	dir, err := cacheDir(fmt.Sprintf("tree-%.4x", sha256.Sum256([]byte(tree))))
	if err != nil {
		return player{}, err
	}
	p := player{bin: filepath.Join(dir, "bin"), inputs: other.inputs, transcripts: filepath.Join(dir, "days"), shared: other.shared}
	if err := os.RemoveAll(p.transcripts); err != nil {
		return player{}, err
	}
	packages := []string{"./" + playerDir}
	if slices.ContainsFunc(days, func(day string) bool { return strings.HasPrefix(day, "command/") }) {
		packages = append(packages, "./cmd/dispatcher")
	}
	return p, build(tree, p.bin, packages...)
}

func build(source, bin string, packages ...string) error {
	args := []string{"-C", source, "build", "-buildvcs=false", "-o", bin + "/"}
	if exec.Command("go", "-C", source, "doc", "./plans", "ParseSparse").Run() != nil {
		args = append(args, "-tags", "dense")
	}
	_, err := output("go", append(args, packages...)...)
	return err
}

func (p player) days() ([]string, error) {
	names, err := output(filepath.Join(p.bin, "player"), "-shared", p.shared)
	return strings.Fields(names), err
}

func (p player) play(days []string) error {
	if len(days) == 0 {
		return nil
	}
	flags := []string{"-shared", p.shared, "-inputs", p.inputs, "-o", p.transcripts, "-dispatcher", filepath.Join(p.bin, "dispatcher")}
	_, err := output(filepath.Join(p.bin, "player"), append(flags, days...)...)
	return err
}

func (p player) hasPlayed(day string) bool {
	_, err := os.Stat(filepath.Join(p.transcripts, day))
	return err == nil
}

func hashSources() (string, error) {
	hash := sha256.New()
	for _, dir := range playerSources {
		files, err := os.ReadDir(dir)
		if err != nil {
			return "", err
		}
		for _, file := range files {
			data, err := os.ReadFile(filepath.Join(dir, file.Name()))
			if err != nil {
				return "", err
			}
			hash.Write(data)
		}
	}
	return fmt.Sprintf("%.4x", hash.Sum(nil)), nil
}

func cacheDir(name string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "dispatcher-samedays", name)
	return dir, os.MkdirAll(dir, 0o755)
}

// output runs a program, and returns what it prints.
func output(program string, args ...string) (string, error) {
	command := exec.Command(program, args...)
	command.Stderr = os.Stderr
	printed, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", program, err)
	}
	return string(printed), nil
}
