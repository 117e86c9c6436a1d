package main

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/plans"
)

// policyFlag adds --policy. What policy holds is the default.
func policyFlag(cmd *cobra.Command, policy *dispatch.Policy) {
	cmd.Flags().Var(policyValue{policy}, "policy", "how to choose among live events: robust or earliest")
	names := []string{string(dispatch.Robust), string(dispatch.Earliest)}
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("policy", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)))
}

type policyValue struct{ policy *dispatch.Policy }

func (v policyValue) String() string { return string(*v.policy) }
func (v policyValue) Type() string   { return "name" }

func (v policyValue) Set(name string) (err error) {
	*v.policy, err = dispatch.ParsePolicy(name)
	return err
}

func forceFlag(cmd *cobra.Command, force *bool) {
	cmd.Flags().BoolVar(force, "force", false, "run a plan that has no schedule or no verdict, and begin with what is given up")
}

// asOnDaemon returns the options with which a daemon compiles a plan, but on all processors.
func asOnDaemon(plan *plans.Plan, force bool) compile.Options {
	options := daemon.CompileOptions(plan, force)
	options.Workers = 0
	return options
}

// budgetFlag adds --budget. It leaves zero for the engine's default.
func budgetFlag(cmd *cobra.Command, budget *compile.Budget, purpose string) {
	cmd.Flags().Func("budget", "limit the search to this many `STEPS` "+purpose+", such as 1e6", func(text string) error {
		steps, err := strconv.ParseFloat(text, 64)
		if inRange := steps >= 1 && steps <= 1e18; err != nil || !inRange {
			return errors.New("a budget is a number of steps from 1 to 1e18")
		}
		*budget = compile.Budget(steps)
		return nil
	})
}

// within returns a context that ends after timeout, or never if that is zero.
func within(ctx context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	if timeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, timeout)
}
