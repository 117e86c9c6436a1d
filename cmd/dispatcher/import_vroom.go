package main

import (
	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
)

func newImportVroomCommand() *cobra.Command {
	var flags importFlags
	var starts string
	cmd := &cobra.Command{
		Use:   "vroom PROBLEM SOLUTION",
		Short: "Make a plan from a VROOM problem and its solution",
		Long: `Make a plan from a VROOM problem and its solution, with a tour for each route.

The solution's order is the first choice; the dispatcher may change it when a
truck runs late. A truck does not leave before the solution's departure.
Unused vehicles become spare trucks, and unassigned tasks orders with no truck.
Whatever the plan cannot honour, and each violation that the solution reports,
is named on standard error.`,
		Example: `  dispatcher import vroom problem.json solution.json -o day.yaml
  dispatcher import vroom problem.json solution.json --starts today --zone Europe/Paris --keep-order`,
		Args: arguments("PROBLEM", "SOLUTION"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if err := checkOutputs(args, flags.output); err != nil {
				return err
			}
			options := vroom.Options{KeepOrder: flags.keepOrder, Handover: flags.handover}
			options.Zone, err = flags.location()
			if err != nil {
				return err
			}
			options.Starts, err = dateFlag("starts", starts, options.Zone)
			if err != nil {
				return err
			}
			problem, err := readImport(args[0])
			if err != nil {
				return err
			}
			solution, err := readImport(args[1])
			if err != nil {
				return err
			}
			result, err := vroom.Import(problem, solution, options)
			if err != nil {
				return err
			}
			return flags.write(cmd, result)
		},
	}
	flags.register(cmd)
	cmd.Flags().StringVar(&starts, "starts", "", "the `TIME` at which the plan starts, which is VROOM's 0 unless it has Unix times: \"2027-03-15 06:00\", today, ...")
	return cmd
}
