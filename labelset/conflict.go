package labelset

// Conflict is two picks that no labeling has together. A pick that no labeling
// has at all is in conflict with itself.
type Conflict [2]Pick

// Alone reports whether the conflict rules one pick out by itself.
func (c Conflict) Alone() bool { return c[0] == c[1] }
