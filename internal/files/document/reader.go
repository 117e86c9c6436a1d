package document

import (
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
)

// Reader takes typed values out of a tree. It keeps only the first error, so that callers can read many values and
// check Err once. A value that was left out reads as its type's zero value.
type Reader struct {
	File string
	Err  error
}

// Fail records an error at a node, unless one came before.
func (r *Reader) Fail(at Node, format string, args ...any) {
	if r.Err == nil {
		r.Err = &Error{File: r.File, Line: at.Line(), Cause: fmt.Errorf(format, args...)}
	}
}

// Check records err, if it is not nil, at a node.
func (r *Reader) Check(at Node, err error) {
	if err != nil {
		r.Fail(at, "%w", err)
	}
}

// Keys checks that n is a map with no key twice and no key outside known, which has at most 64. what names the map
// in messages, as in "an event".
func (r *Reader) Keys(n Node, what string, known ...string) {
	if n.Kind() != Map {
		r.Fail(n, "%s needs keys such as %s, but here is %s", what, known[0], n.describe())
	}
	var seen uint64
	for key := range n.Pairs() {
		i := slices.Index(known, key.Text())
		switch {
		case r.Err != nil:
			return
		case i < 0:
			hint := nearmiss.Hint(key.Text(), slices.Values(known))
			if hint == "" {
				hint = "; the keys are " + strings.Join(known, ", ")
			}
			r.Fail(key, "unknown key %s in %s%s", key.describe(), what, hint)
		case seen&(1<<i) != 0:
			r.Fail(key, "the key %q is given twice", key.Text())
		default:
			seen |= 1 << i
		}
	}
}

// Need returns the value of a key that must not be left out.
func (r *Reader) Need(n Node, what, key string) Node {
	value := n.Get(key)
	if !value.Given() {
		r.Fail(n, "%s needs %q", what, key)
	}
	return value
}

// List yields the items of a list, and stops once there is an error.
func (r *Reader) List(n Node, what string) iter.Seq2[int, Node] {
	if n.Given() && n.Kind() != List {
		r.Fail(n, "%s must be a list, but here is %s", what, n.describe())
	}
	return func(yield func(int, Node) bool) {
		for i, item := range n.Items() {
			if r.Err != nil || !yield(i, item) {
				return
			}
		}
	}
}

// Scalar returns any scalar as written. The text keeps the tree in memory.
func (r *Reader) Scalar(n Node, what string) string {
	if n.Kind() >= List {
		r.Fail(n, "%s must be a single value, but here is %s", what, n.describe())
	}
	return n.Text()
}

// String is Scalar for text that outlives the tree.
func (r *Reader) String(n Node, what string) string { return strings.Clone(r.Scalar(n, what)) }

// Bool reads true or false, and yes or no.
func (r *Reader) Bool(n Node, what string) bool {
	switch strings.ToLower(r.Scalar(n, what)) {
	case "true", "yes":
		return true
	case "false", "no", "":
	default:
		r.Fail(n, "%s must be true or false, but here is %s", what, n.describe())
	}
	return false
}

// Int reads a whole number.
func (r *Reader) Int(n Node, what string) int64 {
	if !n.Given() {
		return 0
	}
	value, err := strconv.ParseInt(strings.TrimSuffix(r.Scalar(n, what), ".0"), 10, 64)
	if err != nil {
		r.Fail(n, "%s must be a whole number, but here is %s", what, n.describe())
		return 0
	}
	return value
}

// Raw returns any value as compact JSON, or nil if it was left out.
func (n Node) Raw() json.RawMessage {
	if !n.Given() {
		return nil
	}
	return n.AppendJSON(nil)
}

func (n Node) describe() string {
	if n.Kind() == Null || n.Kind() >= List {
		return n.Kind().String()
	}
	return fmt.Sprintf("%.60q", n.Text())
}
