package dispatch

import (
	"context"
	"math"
	"math/big"
	"sync"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/plans"
)

// Tally counts how many of one run's labelings have died and come back, added up over
// the independent parts of its plan. A part counts from the first situation in which all
// its labelings are listed. It stands still while it runs under a repair.
//
// The zero value is ready to use, and safe for concurrent use.
type Tally struct {
	mu    sync.Mutex
	parts map[partKey]countAfter
	// pruned and revived are what has not been taken yet.
	pruned, revived big.Int
}

// partKey knows a part again after an amendment, unless that has changed its choices.
type partKey struct {
	last          plans.EventName
	events, picks int
}

// countAfter is a part's labelings after a record.
type countAfter struct {
	count *big.Int
	seq   Seq
}

// Pruning is a number of labelings that have died, and one that late reports or looser
// bounds have brought back.
type Pruning struct{ Pruned, Revived *big.Int }

// Take returns what has been counted since it was last called.
func (t *Tally) Take() Pruning {
	t.mu.Lock()
	defer t.mu.Unlock()
	taken := Pruning{new(big.Int).Set(&t.pruned), new(big.Int).Set(&t.revived)}
	t.pruned.SetInt64(0)
	t.revived.SetInt64(0)
	return taken
}

// Begin counts the labelings that a run begins with.
func (t *Tally) Begin(compiled *compile.Compiled) {
	for _, source := range (*form.Form)(compiled).Parts() {
		if count, all := source.Count(); all && source.Verdict == search.Feasible {
			t.note(source, count, 0)
		}
	}
}

// Count brings the tally up to date as [Question.Tally] does, and asks nothing else.
// budget is that of a question.
func (t *Tally) Count(ctx context.Context, s *Situation, budget compile.Budget) {
	in := inquiry{Situation: s}
	query := s.query(ctx, "", budget)
	for number, source := range s.form.Parts() {
		if source.Tours != nil && !source.AllCounted && !t.has(source) {
			continue
		}
		if v := s.open(number, query); v.Verdict == search.Feasible {
			in.views = append(in.views, v)
		}
	}
	in.countSurvivors(t)
	in.close()
}

func keyOf(source *form.Part) partKey {
	events := source.Problem.Events
	return partKey{events[len(events)-1].Name, len(events), source.Problem.CountPicks()}
}

func (t *Tally) has(source *form.Part) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, known := t.parts[keyOf(source)]
	return known
}

// note takes in a count. Only the first after each record does, since a run that
// is resumed from its records would count the others again.
func (t *Tally) note(source *form.Part, count *big.Int, seq Seq) {
	key := keyOf(source)
	t.mu.Lock()
	defer t.mu.Unlock()
	last, known := t.parts[key]
	if known && seq <= last.seq {
		return
	}
	if t.parts == nil {
		t.parts = map[partKey]countAfter{}
	}
	t.parts[key] = countAfter{count, seq}
	if !known {
		return
	}
	if change := new(big.Int).Sub(count, last.count); change.Sign() > 0 {
		t.revived.Add(&t.revived, change)
	} else {
		t.pruned.Sub(&t.pruned, change)
	}
}

// finishListing goes on with the compile of the parts that have shrunk enough.
func (in *inquiry) finishListing() {
	for _, v := range in.views {
		if v.plain != nil {
			v.plain.meter.Left = max(v.plain.budget, int64(compile.QuickBudget))
			v.plain.study.RetryListing()
		}
	}
}

func (in *inquiry) countSurvivors(tally *Tally) {
	product, sum, complete := big.NewInt(1), new(big.Int), true
	for _, v := range in.views {
		v.Refill()
		if tally != nil && v.plain != nil && v.plain.study.Listed() {
			v.plain.meter.Left = search.Unlimited
		}
		count, all := v.Survivors()
		if count.Sign() == 0 {
			count.SetInt64(1) // a feasible part has at least the labeling of its witness
		}
		product.Mul(product, count)
		sum.Add(sum, count)
		complete = complete && all
		asWritten := len(v.GivenUp) == 0 && (v.plain == nil || v.plain.study.Problem == v.source.Problem)
		if tally != nil && all && asWritten && !in.supposed {
			tally.note(v.source, count, in.seq)
		}
	}
	in.answer.Labelings = &Survivors{Count: product.String(), Complete: complete, Sum: math.MaxUint64}
	if sum.IsUint64() {
		in.answer.Labelings.Sum = sum.Uint64()
	}
}
