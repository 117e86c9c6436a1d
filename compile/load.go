package compile

import (
	"bytes"
	"cmp"
	"compress/flate"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// Load reads a compiled file of this or any earlier version.
func Load(data []byte) (*Compiled, error) { return LoadContext(context.Background(), data, nil) }

// LoadContext is [Load] for a caller that cannot wait without limit. Loading may
// search in two ways: it checks a file's routes against the plan's choices, and it
// compiles the plan again if the file's writer split it otherwise. If ctx ends
// either search short of a verdict, the error is the context's.
//
// recompile is called only for a plan that must be compiled again, and returns the
// options for that. If it is nil, they are those of Load.
func LoadContext(ctx context.Context, data []byte, recompile func(*plans.Plan) Options) (*Compiled, error) {
	return load(ctx, data, plans.ParseCompact, recompile)
}

// LoadSparse is [LoadContext], but reads the file's plan as [plans.ParseSparse] does:
// travel by coordinates gets no matrix.
func LoadSparse(ctx context.Context, data []byte, recompile func(*plans.Plan) Options) (*Compiled, error) {
	return load(ctx, data, plans.ParseSparse, recompile)
}

type planParser func(file string, data []byte) (*plans.Plan, error)

// IsCompiled reports whether data begins like a compiled file, and so is no plan file.
func IsCompiled(data []byte) bool { return bytes.HasPrefix(data, []byte(magic[:4])) }

func load(ctx context.Context, data []byte, parse planParser, recompile func(*plans.Plan) Options) (*Compiled, error) {
	if !IsCompiled(data) {
		return nil, errors.New("not a compiled file")
	}
	end := len(data) - sha256.Size
	if end <= len(magic) || sha256.Sum256(data[:end]) != [sha256.Size]byte(data[end:]) {
		return nil, fmt.Errorf("%w: its checksum does not match; compile the plan again", ErrDamaged)
	}
	if version := data[len(magic)]; version < 1 || version > fileVersion {
		return nil, fmt.Errorf("the compiled file has version %d, and this program reads up to %d", version, fileVersion)
	}
	c, err := loadBody(ctx, data[len(magic)+1:end], parse, recompile)
	if err != nil && !errors.Is(err, ctx.Err()) && !errors.Is(err, ErrUndecided) {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return c, err
}

func readBody(deflated []byte, parse planParser) (stored storedPlan, plan *plans.Plan, err error) {
	const usualRatio = 3
	body := bytes.NewBuffer(make([]byte, 0, usualRatio*len(deflated)+bytes.MinRead))
	if _, err := body.ReadFrom(io.LimitReader(flate.NewReader(bytes.NewReader(deflated)), maxBodyBytes)); err != nil {
		return stored, nil, err
	}
	decoder, err := cbor.DecOptions{MaxArrayElements: maxElements}.DecMode()
	if err != nil {
		return stored, nil, err
	}
	if err := decoder.Unmarshal(body.Bytes(), &stored); err != nil {
		return stored, nil, err
	}
	plan, err = parse("its plan", stored.Plan)
	if err != nil || len(stored.Constraints) == 0 {
		return stored, plan, err
	}
	if !unpackConstraints(stored.Constraints, plan) {
		return stored, nil, errors.New("its constraints cannot be read")
	}
	return stored, plan, plan.Validate()
}

func loadBody(ctx context.Context, deflated []byte, parse planParser, recompile func(*plans.Plan) Options) (*Compiled, error) {
	stored, plan, err := readBody(deflated, parse)
	if err != nil {
		return nil, err
	}
	f := form.New(plans.NewCatalog(plan))
	if stored.Shape != shape(f) {
		// The writer split the plan or expanded its tours in another way. Its
		// witnesses still tell routes that work.
		for i, part := range f.Parts() {
			if i < len(stored.Parts) && part.Tours != nil && len(stored.Parts[i].Witness) == len(part.Problem.Events) {
				part.Routes = itinerary.NewLayout(part).RoutesOf(stored.Parts[i].Witness)
			}
		}
		options := Options{KeepUndecided: true}
		if recompile != nil {
			options = recompile(plan)
		}
		c, err := options.compile(ctx, f)
		if err == nil && c.Undecided() && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return c, err
	}
	if len(stored.Parts) != len(f.Parts()) {
		return nil, fmt.Errorf("it has %d parts and its plan has %d", len(stored.Parts), len(f.Parts()))
	}
	for i, part := range f.Parts() {
		if !stored.Parts[i].fill(ctx, part) {
			return nil, cmp.Or(ctx.Err(), fmt.Errorf("part %d does not fit its plan", i))
		}
	}
	return (*Compiled)(f), nil
}

// fill copies a stored part into its place, and reports whether it fits there.
func (s storedPart) fill(ctx context.Context, part *form.Part) bool {
	part.Labelings = s.Labelings
	part.RuledOut = s.RuledOut
	for _, c := range s.Conflicts {
		if c.Alone() {
			part.RuledOut = append(part.RuledOut, c[0])
		}
	}
	switch {
	case s.Undecided:
		part.Verdict, part.Witness = search.Undecided, nil
	case len(s.Witness) == 0:
		part.Verdict, part.Witness = search.Infeasible, nil
	case slices.Max(s.Witness) >= plans.Forever || !part.Problem.Meets(s.Witness):
		return false
	default:
		part.Verdict, part.Witness = search.Feasible, s.Witness
	}
	if part.Tours != nil {
		part.Routes = s.Routes
		part.Counted, part.AllCounted = s.Counted, s.AllCounted
		layout := itinerary.NewLayout(part)
		if !layout.Fits(s.Routes) {
			return false
		}
		_, verdict := layout.NewState(s.Routes).Witness(&search.Meter{Left: search.Unlimited, Stop: ctx.Done()})
		return part.Verdict != search.Feasible || verdict == search.Feasible
	}
	part.Pruned = true
	if s.Unsafe {
		part.Control = search.Infeasible
	} else if len(s.Safe) > 0 {
		part.Control = search.Feasible
		part.Safe = s.Safe
	}
	if part.Safe != nil && !part.Problem.HasPicks(part.Safe) {
		return false
	}
	return decodeOpening(s.Opening, part) && decodeNogoods(s.Nogoods, part) && part.Fits(part.Problem, part.Witness)
}
