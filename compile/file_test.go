package compile

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/labelset"
)

// The golden file was written by the first release. Never write it again.
func golden(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/workshop-v1.compiled")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// goldenOfVersion2 is a tight job shop, and has no-goods. Never write it again.
func goldenOfVersion2(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/shop-v2.compiled")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func seal(data []byte) []byte {
	sum := sha256.Sum256(data)
	return append(slices.Clone(data), sum[:]...)
}

func bodyOf(t testing.TB, file []byte) []byte {
	body, err := io.ReadAll(flate.NewReader(bytes.NewReader(file[len(magic)+1:])))
	if err != nil {
		t.Fatal(err)
	}
	return body
}

func fileOf(body []byte) []byte {
	file := bytes.NewBufferString(magic + "\x01")
	w, _ := flate.NewWriter(file, flate.NoCompression)
	_, _ = w.Write(body)
	_ = w.Close()
	return seal(file.Bytes())
}

// edited returns the golden file with other content and a matching checksum.
func edited(t *testing.T, edit func(*storedPlan)) []byte {
	var stored storedPlan
	if err := cbor.Unmarshal(bodyOf(t, golden(t)), &stored); err != nil {
		t.Fatal(err)
	}
	edit(&stored)
	body, err := cbor.Marshal(stored)
	if err != nil {
		t.Fatal(err)
	}
	return fileOf(body)
}

func TestAFileOfVersion1OpensWhole(t *testing.T) {
	files := map[string][]byte{
		"as written":        golden(t),
		"split another way": edited(t, func(s *storedPlan) { s.Shape, s.Parts = 1, nil }),
	}
	for name, file := range files {
		c, err := Load(file)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if s := c.Summary(); c.Plan().Name != "workshop" || !s.Feasible || !s.Complete || s.Labelings.String() != "19" {
			t.Errorf("%s: plan %q has %+v", name, c.Plan().Name, s)
		}
	}
}

func TestAFileOfVersion2OpensWhole(t *testing.T) {
	c, err := Load(goldenOfVersion2(t))
	if err != nil {
		t.Fatal(err)
	}
	stored := c.form().Parts()[0]
	again, err := Compile(t.Context(), c.Plan(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	fresh := again.form().Parts()[0]
	if !stored.WindowsExact || len(stored.Nogoods) == 0 || len(stored.RuledOut) == 0 || stored.Next.Deadline != fresh.Next.Deadline ||
		!slices.EqualFunc(stored.Windows, fresh.Windows, slices.Equal) || c.Summary().Labelings.Cmp(again.Summary().Labelings) != 0 {
		t.Errorf("it has %+v, and a new compile %+v", stored.Analysis, fresh.Analysis)
	}
}

// The golden file is three-deliveries-reported, with its safe labeling. Never write it again.
func TestASafeLabelingIsStored(t *testing.T) {
	data, err := os.ReadFile("testdata/safe-v2.compiled")
	if err != nil {
		t.Fatal(err)
	}
	c, err := Load(data)
	if err != nil {
		t.Fatal(err)
	}
	// A before B, B before C, and A before C.
	if part := c.form().Parts()[0]; part.Control != search.Feasible || !slices.Equal(part.Safe, []int32{0, 0, 0}) {
		t.Errorf("it has the verdict %v and the picks %v", part.Control, part.Safe)
	}
	c.form().Parts()[0].Safe = []int32{0, 2, 0}
	if data, err = c.MarshalBinary(); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(data); !errors.Is(err, ErrDamaged) {
		t.Errorf("a pick that the plan lacks gives %v", err)
	}
}

func TestADamagedFileIsRefused(t *testing.T) {
	file := golden(t)
	for i := 4; i < len(file); i++ {
		flipped := slices.Clone(file)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{flipped, file[:i]} {
			if _, err := Load(damaged); !errors.Is(err, ErrDamaged) {
				t.Fatalf("damage at byte %d: %v", i, err)
			}
		}
	}
	for name, edit := range map[string]func(*storedPlan){
		"no parts":        func(s *storedPlan) { s.Parts = nil },
		"false witness":   func(s *storedPlan) { clear(s.Parts[0].Witness) },
		"short witness":   func(s *storedPlan) { s.Parts[0].Witness = s.Parts[0].Witness[:2] },
		"unknown pick":    func(s *storedPlan) { s.Parts[0].Conflicts = []labelset.Conflict{{9999, 9999}} },
		"false conflict":  func(s *storedPlan) { s.Parts[0].RuledOut = []labelset.Pick{0, 1} },
		"false no-good":   func(s *storedPlan) { s.Parts[0].Nogoods = appendNumbers(nil, 0, 0, 0) },
		"short opening":   func(s *storedPlan) { s.Parts[0].Opening = appendNumbers(nil, 1, 1) },
		"odd constraints": func(s *storedPlan) { s.Constraints = appendNumbers(nil, 1, 1, 0, 0) },
		"plan cut short":  func(s *storedPlan) { s.Plan = s.Plan[:40] },
	} {
		if _, err := Load(edited(t, edit)); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestANewerFileNamesItsVersion(t *testing.T) {
	file := golden(t)
	file[len(magic)] = 3
	if _, err := Load(seal(file[:len(file)-sha256.Size])); err == nil || !strings.Contains(err.Error(), "version 3") {
		t.Error(err)
	}
}

// The checksum would stop nearly every mutation, so the body is sealed afresh.
func FuzzLoad(f *testing.F) {
	f.Add(bodyOf(f, golden(f)))
	f.Add(bodyOf(f, goldenOfVersion2(f)))
	f.Fuzz(func(t *testing.T, body []byte) {
		c, err := Load(fileOf(body))
		if err != nil {
			return
		}
		c.Outline(t.Context())
		if s := c.Summary(); s.Feasible && s.Labelings.Sign() <= 0 {
			t.Errorf("feasible with %v labelings", s.Labelings)
		}
	})
}
