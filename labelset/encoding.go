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

// relative turns a branch before self into its distance code, and back.
func relative(b, self Branch) Branch {
	if b < firstFork {
		return b
	}
	return firstFork + self - 1 - b
}

// UnmarshalBinary reads what MarshalBinary writes.
func (s *Set) UnmarshalBinary(data []byte) error {
	var numbers []Branch
	for len(data) > 0 {
		n, size := binary.Uvarint(data)
		if size <= 0 || n > math.MaxUint32 {
			return errMalformed
		}
		numbers, data = append(numbers, Branch(n)), data[size:]
	}
	if len(numbers)%3 != 1 {
		return errMalformed
	}
	forks := make([]fork, len(numbers)/3)
	for i := range forks {
		self, own := firstFork+Branch(i), numbers[1+3*i:]
		if own[1] >= self || own[2] >= self {
			return errMalformed
		}
		forks[i] = fork{Pick(own[0]), relative(own[1], self), relative(own[2], self)}
	}
	if int(numbers[0]) >= int(firstFork)+len(forks) {
		return errMalformed
	}
	*s = newSet(forks, numbers[0])
	return nil
}
