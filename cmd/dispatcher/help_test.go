package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const repository = "../.."

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readPage(t *testing.T, name string) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(repository, name))
	check(t, err)
	return string(page)
}

func withDescendants(cmd *cobra.Command) []*cobra.Command {
	commands := []*cobra.Command{cmd}
	for _, sub := range cmd.Commands() {
		commands = append(commands, withDescendants(sub)...)
	}
	return commands
}

var (
	invocation = regexp.MustCompile(`(?m)(?:^|\s)dispatcher ((?:'[^']*'|"[^"]*"|[^|&;<>#\n])*)`)
	shellWord  = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|\S)+`)
)

// invocations returns the arguments of each call of the program in a shell script.
func invocations(script string) [][]string {
	var calls [][]string
	for _, match := range invocation.FindAllStringSubmatch(strings.ReplaceAll(script, "\\\n", " "), -1) {
		words := shellWord.FindAllString(match[1], -1)
		for i, word := range words {
			words[i] = strings.Trim(word, `'"`)
		}
		calls = append(calls, words)
	}
	return calls
}

// parseCall checks a call's command, flags and arguments without running it.
func parseCall(t *testing.T, args []string) *cobra.Command {
	t.Helper()
	cmd, rest, err := newRootCommand().Find(args)
	check(t, err)
	cmd.InitDefaultHelpFlag()
	check(t, cmd.ParseFlags(rest))
	check(t, cmd.ValidateArgs(cmd.Flags().Args()))
	check(t, cmd.ValidateRequiredFlags())
	for _, arg := range args {
		if strings.HasPrefix(arg, "plans/examples/") {
			readPage(t, arg)
		}
	}
	return cmd
}

func TestEveryCommandHasAValidExample(t *testing.T) {
	for _, cmd := range withDescendants(newRootCommand()) {
		t.Run(cmd.CommandPath(), func(t *testing.T) {
			var shown []string
			for _, args := range invocations(cmd.Example) {
				shown = append(shown, parseCall(t, args).CommandPath())
			}
			ofItself := func(path string) bool { return strings.HasPrefix(path, cmd.CommandPath()) }
			if cmd.Short == "" || !slices.ContainsFunc(shown, ofItself) {
				t.Errorf("it needs a summary and an example of itself; its examples show %q", shown)
			}
		})
	}
}

func TestTheManualHasEveryCommandAndFlag(t *testing.T) {
	reference := readPage(t, "docs/commands.md")
	var manual strings.Builder
	for _, page := range manualPages(t) {
		manual.WriteString(readPage(t, page))
	}
	unmentioned := map[string][]string{}
	for _, cmd := range withDescendants(newRootCommand())[1:] {
		name := strings.TrimPrefix(cmd.CommandPath(), "dispatcher ")
		if !strings.Contains(reference, "`"+name) {
			t.Errorf("docs/commands.md lacks %s", name)
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(manual.String(), "--"+flag.Name) {
				unmentioned[flag.Name] = append(unmentioned[flag.Name], name)
			}
		})
	}
	for flag, commands := range unmentioned {
		t.Errorf("no page mentions --%s of %s", flag, strings.Join(commands, ", "))
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]+)[#)]`)
	for _, page := range manualPages(t) {
		for _, match := range link.FindAllStringSubmatch(readPage(t, page), -1) {
			if _, err := os.Stat(filepath.Join(repository, filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s links to %s, which does not exist", page, match[1])
			}
		}
	}
}

func manualPages(t *testing.T) []string {
	pages, err := fs.Glob(os.DirFS(repository), "docs/*.md")
	check(t, err)
	top, err := fs.Glob(os.DirFS(repository), "*.md")
	check(t, err)
	return append(top, pages...)
}
