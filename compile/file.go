package compile

import (
	"bytes"
	"cmp"
	"compress/flate"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math/big"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/labelset"
	"github.com/dispatcher/dispatcher/plans"
)

// A compiled file is the magic, a version byte, the deflated CBOR of a
// storedPlan, and the SHA-256 of all that.
const (
	magic       = "\x89DTP\r\n\x1a\n"
	fileVersion = 2
	// maxBodyBytes limits what a file may inflate to.
	maxBodyBytes = 256 << 20
	// maxElements limits a list in it, each element of which takes far more memory than bytes.
	maxElements = 1 << 22
)

// ErrDamaged is wrapped by the error for a compiled file that is not as it was written.
var ErrDamaged = errors.New("the compiled file is damaged")

type storedPlan struct {
	// Plan is the plan's JSON, from which the shared networks are rebuilt.
	Plan []byte `cbor:"1,keyasint"`
	// Shape identifies the parts that the rest refers to.
	Shape uint64       `cbor:"2,keyasint"`
	Parts []storedPart `cbor:"3,keyasint"`
	// Constraints, if there are any, are those that Plan leaves out.
	Constraints []byte `cbor:"4,keyasint,omitempty"`
}

type storedPart struct {
	// Witness is missing if the part is infeasible.
	Witness   stp.Schedule `cbor:"1,keyasint,omitempty"`
	Labelings labelset.Set `cbor:"2,keyasint"`
	// Conflicts are what version 1 has in place of RuledOut.
	Conflicts []labelset.Conflict `cbor:"3,keyasint,omitempty"`
	// Undecided is set if the witness is missing for want of a verdict.
	Undecided bool `cbor:"4,keyasint,omitempty"`
	// Routes, Counted and AllCounted belong to a part with tours.
	Routes     itinerary.Routes `cbor:"5,keyasint,omitempty"`
	Counted    *big.Int         `cbor:"6,keyasint,omitempty"`
	AllCounted bool             `cbor:"7,keyasint,omitempty"`
	// The rest belongs to a part with choices and no tours.
	Opening  []byte          `cbor:"8,keyasint,omitempty"`
	Nogoods  []byte          `cbor:"9,keyasint,omitempty"`
	Effort   int64           `cbor:"10,keyasint,omitempty"`
	RuledOut []labelset.Pick `cbor:"11,keyasint,omitempty"`
}

// MarshalBinary returns the compiled file, which [Load] reads.
func (c *Compiled) MarshalBinary() ([]byte, error) {
	stored, rest := storedPlan{Shape: shape(c.form())}, *c.form().Plan()
	if packable(&rest) {
		stored.Constraints = packConstraints(&rest)
		rest.Constraints = nil
	}
	var err error
	if stored.Plan, err = rest.MarshalJSON(); err != nil {
		return nil, err
	}
	for _, part := range c.form().Parts() {
		stored.Parts = append(stored.Parts, storedPart{
			Witness: part.Witness, Labelings: part.Labelings, Undecided: part.Verdict == search.Undecided,
			Routes: part.Routes, Counted: part.Counted, AllCounted: part.AllCounted,
			Opening: encodeOpening(part), Nogoods: encodeNogoods(part.Nogoods), Effort: part.Effort, RuledOut: part.RuledOut,
		})
	}
	file := bytes.NewBufferString(magic)
	file.WriteByte(fileVersion)
	body, err := flate.NewWriter(file, flate.DefaultCompression)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(cbor.NewEncoder(body).Encode(stored), body.Close()); err != nil {
		return nil, err
	}
	sum := sha256.Sum256(file.Bytes())
	return append(file.Bytes(), sum[:]...), nil
}

// IsCompiled reports whether data begins like a compiled file, and so is no plan file.
func IsCompiled(data []byte) bool { return bytes.HasPrefix(data, []byte(magic[:4])) }

// Load reads a compiled file of this or any earlier version.
func Load(data []byte) (*Compiled, error) { return LoadContext(context.Background(), data, nil) }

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

// readBody returns what a file stores, and its plan.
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
	part.Verdict, part.Witness, part.Labelings, part.RuledOut = search.Feasible, s.Witness, s.Labelings, s.RuledOut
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
	}
	if part.Tours != nil {
		part.Routes, part.Counted, part.AllCounted = s.Routes, s.Counted, s.AllCounted
		layout := itinerary.NewLayout(part)
		if !layout.Fits(s.Routes) {
			return false
		}
		_, verdict := layout.NewBoard(s.Routes).Witness(&search.Meter{Left: search.Unlimited, Stop: ctx.Done()})
		return part.Verdict != search.Feasible || verdict == search.Feasible
	}
	part.Pruned, part.Effort = true, s.Effort
	return decodeOpening(s.Opening, part) && decodeNogoods(s.Nogoods, part) && part.Fits(part.Problem, part.Witness)
}

// shape hashes the parts' edges in their order.
func shape(f *form.Form) uint64 {
	hash := fnv.New64a()
	var buffer []byte
	add := func(numbers ...int64) {
		buffer = buffer[:0]
		for _, n := range numbers {
			buffer = binary.AppendVarint(buffer, n)
		}
		hash.Write(buffer)
	}
	for _, part := range f.Parts() {
		add(int64(len(part.Problem.Events)), int64(len(part.Problem.Constraints)))
		if part.Tours != nil {
			// A reader that writes tours out as constraints then compiles the plan again.
			add(-int64(len(part.Tours)))
		}
		for _, c := range part.Problem.Constraints {
			if r := c.Resource; r != nil {
				add(-int64(r.Capacity), int64(len(r.Uses)))
			}
			for _, d := range c.Disjuncts {
				add(int64(len(c.Disjuncts)), int64(len(d)))
				for _, l := range d {
					add(int64(l.From), int64(l.To), int64(l.Gap))
				}
			}
		}
	}
	return hash.Sum64()
}
