package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/dispatch"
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

// within returns a context that ends after timeout, or never if that is zero.
func within(ctx context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	if timeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, timeout)
}
