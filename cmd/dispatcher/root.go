package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

func init() { cobra.EnableCommandSorting = false }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "dispatcher",
		Short: "Dispatch disjunctive temporal plans in real time",
		Long: `Dispatch disjunctive temporal plans in real time.

Any flag can come from the environment: --warn-lead is DISPATCHER_WARN_LEAD, or
DISPATCHER_REPLAY_WARN_LEAD for replay alone. NO_COLOR turns colour off.

Exit status:
  0  fine
  1  the plan is infeasible, or the run broke a constraint or could not finish
  2  bad input or usage
  3  undecided in the time allowed, or the daemon could not be reached`,
		Example: `  dispatcher demo
  dispatcher query plans/examples/three-deliveries.yaml`,
		Version:           currentBuild().Version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return applyEnvironment(cmd) },
	}
	root.SetFlagErrorFunc(withUsageHint)

	addGroup(root, "Plans",
		newCompileCommand(),
		newQueryCommand(),
		newReplayCommand(),
		newSimulateCommand(),
		newImportCommand(),
		newExportCommand(),
		newSchemaCommand(),
	)
	addGroup(root, "Live runs",
		newDemoCommand(),
		newServeCommand(),
		newStartCommand(),
		newReportCommand(),
		newWatchCommand(),
		newStatusCommand(),
		newAmendCommand(),
		newCancelCommand(),
	)
	root.AddCommand(newVersionCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// arguments accepts exactly the named arguments, and names those that are missing.
func arguments(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return withUsageHint(cmd, errors.New("missing "+strings.Join(names[len(args):], " and ")))
		case len(args) > len(names):
			return withUsageHint(cmd, fmt.Errorf("unexpected argument %q", args[len(names)]))
		}
		return nil
	}
}

// requireSubcommand is the RunE of a command that only groups others. Without
// it a mistyped subcommand would print the help and succeed.
func requireSubcommand(cmd *cobra.Command, args []string) error {
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	choices := strings.Join(names, ", ")
	if len(args) > 0 {
		return withUsageHint(cmd, fmt.Errorf("%q is not one of: %s", args[0], choices))
	}
	return withUsageHint(cmd, errors.New("choose one of: "+choices))
}

func withUsageHint(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s (see --help)", err, cmd.UseLine())
}
