package labelset

import (
	"encoding/binary"
	"errors"
	"math"
)

var errMalformed = errors.New("malformed set of labelings")

// MarshalBinary writes the root and then each fork's pick and two branches, all
// as unsigned varints. A branch that is a fork is written as a distance back,
// which is mostly short.
func (s Set) MarshalBinary() ([]byte, error) {
	data := binary.AppendUvarint(nil, uint64(s.root))
	for i, f := range s.forks {
		self := firstFork + Branch(i)
		for _, n := range [3]Branch{Branch(f.pick), relative(f.then, self), relative(f.otherwise, self)} {
			data = binary.AppendUvarint(data, uint64(n))
		}
	}
	return data, nil
}

// relative converts a branch before self to its distance back from self. It is its own inverse.
func relative(b, self Branch) Branch {
	if b < firstFork {
		return b
	}
	return firstFork + self - 1 - b
}

// UnmarshalBinary reads what MarshalBinary writes.
func (s *Set) UnmarshalBinary(data []byte) error {
	count := 0 // of the varints, each of which ends in a byte below 128
	for _, b := range data {
		count += int(1 - b>>7)
	}
	if count%3 != 1 {
		return errMalformed
	}
	damaged := false
	next := func() Branch {
		n, size := binary.Uvarint(data)
		if size <= 0 || n > math.MaxUint32 {
			damaged = true
			return Dead
		}
		data = data[size:]
		return Branch(n)
	}
	root, forks := next(), make([]fork, count/3)
	for i := range forks {
		self := firstFork + Branch(i)
		pick := next()
		then := next()
		otherwise := next()
		if then >= self || otherwise >= self {
			return errMalformed
		}
		forks[i] = fork{Pick(pick), relative(then, self), relative(otherwise, self)}
	}
	if damaged || len(data) > 0 || int(root) >= int(firstFork)+len(forks) {
		return errMalformed
	}
	*s = newSet(forks, root)
	return nil
}
