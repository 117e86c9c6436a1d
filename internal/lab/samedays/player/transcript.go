package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// transcript holds a line for each thing that the product was told or has said.
type transcript struct {
	text bytes.Buffer
	// sparse is set if plans are read without a matrix, which is then not noted.
	sparse bool
}

func (t *transcript) note(kind string, words ...string) {
	t.text.WriteString(kind)
	for _, word := range words {
		t.text.WriteByte(' ')
		t.text.WriteString(strings.ReplaceAll(word, "\n", `\n`))
	}
	t.text.WriteByte('\n')
}

var causes = []error{
	dispatch.ErrUnknownEvent, dispatch.ErrNotObserved, dispatch.ErrBadTime, dispatch.ErrFinished, dispatch.ErrUndecided, compile.ErrDamaged,
}

// accepted reports whether err is nil. If not, it notes all that a caller can learn from it.
func (t *transcript) accepted(what string, err error) bool {
	if err == nil {
		return true
	}
	words := []string{what, strconv.Quote(err.Error())}
	for _, cause := range causes {
		if errors.Is(err, cause) {
			words = append(words, "is", strconv.Quote(cause.Error()))
		}
	}
	if e, ok := errors.AsType[*dispatch.InfeasibleError](err); ok {
		words = append(words, "infeasible", asJSON(e))
	}
	if e, ok := errors.AsType[*plans.TourError](err); ok {
		words = append(words, "tour", asJSON(e))
	}
	if e, ok := errors.AsType[*plans.FileError](err); ok {
		words = append(words, "file", e.File, strconv.Itoa(e.Line))
	}
	t.note("refusal", words...)
	return false
}

func asJSON[T any](value T) string {
	data, err := json.Marshal(value)
	if err != nil {
		return strconv.Quote(err.Error())
	}
	return string(data)
}

// brief replaces a long text with its hash.
func brief(text string) string {
	if len(text) <= 20_000 {
		return text
	}
	return digest([]byte(text))
}

func digest(data []byte) string {
	return fmt.Sprintf("(%d bytes %.8x)", len(data), sha256.Sum256(data))
}
