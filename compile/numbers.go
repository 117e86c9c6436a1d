package compile

import (
	"encoding/binary"

	"github.com/dispatcher/dispatcher/plans"
)

// The bulk of a compiled file is runs of varints, in which a list comes after its length.

func gcd(a, b plans.Time) plans.Time {
	for b != 0 {
		a, b = b, a%b
	}
	return max(a, -a)
}

type number interface {
	~int | ~int32 | ~int64 | ~uint32
}

func appendNumbers[N number](data []byte, all ...N) []byte {
	for _, n := range all {
		data = binary.AppendVarint(data, int64(n))
	}
	return data
}

func appendList[N number](data []byte, list []N) []byte {
	return appendNumbers(appendNumbers(data, len(list)), list...)
}

// varintReader reads numbers within ranges. After the first that is not, it returns each range's least.
type varintReader struct {
	data    []byte
	damaged bool
}

func (r *varintReader) within(least, most int64) int64 {
	n, size := binary.Varint(r.data)
	if size <= 0 || n < least || n > most {
		r.data, r.damaged = nil, true
		return least
	}
	r.data = r.data[size:]
	return n
}

// length reads the length of a list, each element of which takes at least a byte.
func (r *varintReader) length() int64 { return r.within(0, int64(min(len(r.data), maxElements))) }

func (r *varintReader) text() string {
	length := r.length()
	if length > int64(len(r.data)) {
		r.data, r.damaged = nil, true
		return ""
	}
	text := string(r.data[:length])
	r.data = r.data[length:]
	return text
}
