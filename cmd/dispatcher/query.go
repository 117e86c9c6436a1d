package main

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/internal/view/timeline"
	"github.com/dispatcher/dispatcher/plans"
)

// liveTimeout is how long a daemon may take when --timeout does not say.
const liveTimeout = 30 * time.Second

type queryFlags struct {
	questionFlags
	svg        string
	asJSON     bool
	live       bool
	everyEvent bool
	timeout    time.Duration
	daemon     *connection
}

func newQueryCommand() *cobra.Command {
	var f queryFlags
	cmd := &cobra.Command{
		Use:   "query PLAN",
		Short: "Ask when events can take place, and what if",
		Long: `Ask when events can take place, and what if.

Every answer has each pending event's window, the events that can be next and
the deadline. A TIME is a number in the plan's unit or a duration such as 2h30m,
or a clock time if the plan has starts. With --live the argument is the id of a
daemon's run, and the answer starts from that run's facts and clock.

Tours are shown as route sheets: one schedule, and when each stop can begin.`,
		Example: `  dispatcher query plans/examples/three-deliveries.yaml
  dispatcher query plans/examples/three-deliveries.yaml --did A_in=70 --gap A_out,C_in
  dispatcher query plans/examples/three-deliveries.yaml --at 80 --why C_in
  dispatcher query --live monday --schedule`,
		Args: arguments("PLAN"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.add(cmd)
	flags := cmd.Flags()
	flags.DurationVar(&f.timeout, "timeout", 0, "answer with what is known after this long, such as 5s (default: never, or 30s with --live)")
	flags.StringVar(&f.svg, "svg", "", "draw the timeline to `FILE`")
	flags.BoolVar(&f.everyEvent, "events", false, "print the window of every event of a tour, in place of route sheets")
	flags.BoolVar(&f.asJSON, "json", false, "write JSON")
	flags.BoolVar(&f.live, "live", false, "ask a daemon about the run of this id, in place of PLAN")
	f.daemon = connectionFlags(cmd)
	return cmd
}

// answered is an answer with what it takes to show it.
type answered struct {
	plan     *plans.Plan
	facts    plans.Times
	question dispatch.Question
	answer   dispatch.Answer
}

func (f queryFlags) run(cmd *cobra.Command, subject string) error {
	if err := checkOutputs([]string{subject}, f.svg); err != nil {
		return err
	}
	ask := f.askFile
	if f.live {
		ask = f.askDaemon
	}
	a, err := ask(cmd.Context(), subject)
	if err != nil {
		return err
	}
	return cmp.Or(f.write(cmd, a), verdictStatus(a.answer.Feasible, a.answer.Exact))
}

// query reads the flags against a plan. Pictures and sheets put each stop where a schedule has it.
func (f queryFlags) query(plan *plans.Plan) (client.Query, error) {
	query, err := f.parse(plan)
	query.Schedule = query.Schedule || f.svg != "" && len(plan.Tours) > 0 || f.showsSheets(plan)
	return query, err
}

func (f queryFlags) showsSheets(plan *plans.Plan) bool {
	return len(plan.Tours) > 0 && !f.asJSON && !f.everyEvent
}

func (f queryFlags) askFile(ctx context.Context, path string) (answered, error) {
	file, err := loadPlan(path)
	if err != nil {
		return answered{}, err
	}
	query, err := f.query(file.plan)
	if err != nil {
		return answered{}, err
	}
	ctx, cancel := within(ctx, f.timeout)
	defer cancel()
	ask := func(compiled *compile.Compiled, err error) (dispatch.Answer, error) {
		if err != nil {
			return dispatch.Answer{}, err
		}
		situation, err := dispatch.Begin(compiled).Suppose(supposedNow(query), query.Did)
		if err != nil {
			return dispatch.Answer{}, err
		}
		return situation.Ask(ctx, query.Question)
	}
	// Most plans are decided within the question's own budget. The search for a verdict has none.
	if file.compiled == nil && len(file.plan.Tours) == 0 {
		answer, err := ask(compile.Compile(ctx, file.plan, compile.Options{Budget: compile.NoSearch, KeepUndecided: true}))
		if err != nil || answer.Feasible || answer.Exact {
			return answered{file.plan, query.Did, query.Question, answer}, err
		}
	}
	options := compile.Options{Budget: compile.VerdictOnly, VerdictBudget: file.verdictBudget(query.Budget)}
	if query.Labelings {
		options.Budget = query.Budget
	}
	answer, err := ask(file.compile(ctx, options))
	return answered{file.plan, query.Did, query.Question, answer}, err
}

func (f queryFlags) askDaemon(ctx context.Context, id string) (answered, error) {
	daemon, closeIt, err := f.daemon.open()
	if err != nil {
		return answered{}, err
	}
	defer closeIt()
	ctx, cancel := within(ctx, cmp.Or(f.timeout, liveTimeout))
	defer cancel()
	run := client.RunID(id)
	plan, err := daemon.SparsePlan(ctx, run)
	if err != nil {
		return answered{}, remoteError(err)
	}
	query, err := f.query(plan)
	if err != nil {
		return answered{}, err
	}
	answer, err := daemon.Query(ctx, run, query)
	if err != nil {
		return answered{}, remoteError(err)
	}
	// The facts are read after the answer, so that they have every event for which it has no window.
	inspection, err := daemon.Inspect(ctx, run)
	facts := plans.Times{}
	maps.Copy(facts, inspection.Facts)
	maps.Copy(facts, query.Did)
	return answered{plan, facts, query.Question, answer}, remoteError(err)
}

func (f queryFlags) write(cmd *cobra.Command, a answered) error {
	if f.svg != "" {
		chart := timeline.New(timeline.Day{Plan: a.plan, Facts: a.facts, Answer: a.answer, Now: a.answer.Now}, timeline.View{})
		if err := writeFile(cmd, f.svg, chart.Document(present.PlanName(a.plan)+": "+present.Verdict(a.answer))); err != nil {
			return err
		}
	}
	var sheets []present.Row
	if f.showsSheets(a.plan) {
		sheets = routesheet.Day{Plan: a.plan, Facts: a.facts, Schedule: a.answer.Schedule, Now: a.answer.Now}.OutlookRows(a.answer.Windows)
	}
	if !f.asked.Schedule {
		a.answer.Schedule = nil
	}
	out := reportStream(cmd, f.svg)
	if f.asJSON {
		return json.NewEncoder(out).Encode(a.answer)
	}
	return present.NewPrinter(out, a.plan.Starts).Answer(a.plan, a.facts, a.question, a.answer, sheets...)
}
