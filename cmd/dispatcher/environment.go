package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// exclusiveGroups is where cobra keeps what MarkFlagsMutuallyExclusive was told.
const exclusiveGroups = "cobra_annotation_mutually_exclusive"

// applyEnvironment sets the flags that the command line left out: first from
// DISPATCHER_<COMMAND>_<FLAG>, then from DISPATCHER_<FLAG>. A variable gives
// way to a stronger source of its own flag or of one that excludes it.
func applyEnvironment(cmd *cobra.Command) error {
	flags := cmd.Flags()
	var faults []error
	for _, prefix := range []string{cmd.CommandPath(), cmd.Root().Name()} {
		var unset []*pflag.Flag
		flags.VisitAll(func(flag *pflag.Flag) {
			if flag.Name != "help" && !isSetOrExcluded(flags, flag) {
				unset = append(unset, flag)
			}
		})
		for _, flag := range unset {
			name := variableName(prefix, flag.Name)
			if value := os.Getenv(name); value != "" {
				if err := flags.Set(flag.Name, value); err != nil {
					faults = append(faults, fmt.Errorf("%s: %w", name, err))
				}
			}
		}
	}
	return errors.Join(faults...)
}

func variableName(command, flag string) string {
	return strings.ToUpper(strings.NewReplacer(" ", "_", "-", "_").Replace(command + " " + flag))
}

func isSetOrExcluded(flags *pflag.FlagSet, flag *pflag.Flag) bool {
	rivals := strings.Fields(strings.Join(flag.Annotations[exclusiveGroups], " "))
	return flag.Changed || slices.ContainsFunc(rivals, flags.Changed)
}
