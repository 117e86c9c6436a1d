package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"slices"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/service/journal"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
)

// handleRecords answers with a page of records, read from the journal. The run's index of its records
// is enough to tell a truck that it has missed nothing.
func (r *run) handleRecords(q *request) error {
	wanted, err := decode[client.PageRequest](q.msg.Data, maxReportBytes)
	if err != nil {
		return err
	}
	page := client.Page{Records: []client.Record{}, Over: r.over()}
	last := r.lastFor[q.agent]
	if q.agent == "" || r.over() {
		last = r.lastSeq()
	}
	if wanted.After >= last {
		return reply(q, page)
	}
	unseen := r.recordIndex[wanted.After:]
	first := slices.IndexFunc(unseen, func(p recordLocation) bool { return q.agent == "" || p.agent == q.agent })
	if first < 0 { // Only the done record is left.
		first = len(unseen) - 1
	}
	from, clock := unseen[first].entry, r.clock
	return replyAsync(r, q, func(ctx context.Context) (client.Page, error) {
		// A page fits one message, since a truck may not read the object store.
		room := r.daemon.maxBody()
		left := room - len(`{"records":[],"more":true,"over":true}`)
		for entry, err := range r.entriesFrom(ctx, from) {
			if err != nil {
				return page, unavailable(err)
			}
			for _, step := range entry.Steps {
				for _, record := range step.Records {
					if record.Seq <= wanted.After || q.agent != "" && record.Agent != q.agent && record.Type != dispatch.TypeDone {
						continue
					}
					fitted, body, err := journal.Fit(journal.Published(record, r.id, clock), room)
					left -= len(body) + 1
					if err != nil || left < 0 && len(page.Records) > 0 {
						page.More = true
						return page, err
					}
					page.Records = append(page.Records, fitted)
					if record.Seq == last {
						return page, nil
					}
				}
			}
		}
		return page, nil
	})
}

// entriesFrom may be called on any goroutine.
func (r *run) entriesFrom(ctx context.Context, first int) iter.Seq2[journal.Entry, error] {
	history, _, err := r.history(ctx)
	if err == nil && history.Len() == 0 {
		err = errors.New("the run has just expired")
	}
	if err != nil {
		return func(yield func(journal.Entry, error) bool) { yield(journal.Entry{}, err) }
	}
	return history.Entries(first)
}

// handleExport answers with the file that "dispatcher replay" reads.
func (r *run) handleExport(q *request) error {
	recording := replay.Recording{
		Run: string(r.id), Started: r.clock.Origin, Plan: json.RawMessage(r.plan.text), Options: r.options,
		Version: int(r.version), Compiled: r.plan.file,
	}
	if !r.adopted {
		recording.TourRules = replay.TourRules
		recording.LoopRules = replay.LoopRules
	}
	return replyAsync(r, q, func(ctx context.Context) (replay.Recording, error) {
		for entry, err := range r.entriesFrom(ctx, 0) {
			if err != nil {
				return recording, unavailable(err)
			}
			recording.Version = max(recording.Version, int(entry.Version))
			for _, step := range entry.Steps {
				recording.Steps = append(recording.Steps, replay.Step{Now: step.Now, Input: step.Input, Records: step.Records})
			}
		}
		return recording, nil
	})
}
