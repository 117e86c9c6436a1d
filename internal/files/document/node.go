// Package document holds a YAML or JSON file as one kind of tree, with a line
// number on every value and with numbers as they were written.
package document

import (
	"iter"
	"strings"
)

// Kind is the type of a value.
type Kind uint8

// The kinds of value. A key that is left out reads as Null.
const (
	Null Kind = iota
	Bool
	Number
	String
	List
	Map
)

// String names the kind for an error message.
func (k Kind) String() string {
	return [...]string{"nothing", "true or false", "a number", "text", "a list", "keys with values"}[k]
}

// token is one value. Tokens lie in one slice in file order and hold no pointers, so that the garbage collector
// need not scan a large plan.
type token struct {
	kind Kind
	line int32
	// A scalar's text is text[from:to]. A list or map has `from` children, a
	// map's keys among them, and its last descendant comes just before `to`.
	from, to int32
}

// Builder writes a tree value by value. In a map, keys and values alternate.
type Builder struct {
	tokens []token
	text   strings.Builder
	open   []int32
	line   int32
}

// Scalar adds a value that is no list or map.
func (b *Builder) Scalar(kind Kind, text string) {
	from := b.text.Len()
	b.text.WriteString(text)
	b.add(token{kind, b.line, int32(from), int32(b.text.Len())})
}

// Open begins a List or a Map.
func (b *Builder) Open(kind Kind) {
	b.add(token{kind: kind, line: b.line})
	b.open = append(b.open, int32(len(b.tokens)-1))
}

// Close ends the innermost open list or map.
func (b *Builder) Close() {
	last := len(b.open) - 1
	b.tokens[b.open[last]].to = int32(len(b.tokens))
	b.open = b.open[:last]
}

// Root returns the first value that was added.
func (b *Builder) Root() Node { return Node{tree: b} }

func (b *Builder) add(t token) {
	if len(b.open) > 0 {
		b.tokens[b.open[len(b.open)-1]].from++
	}
	b.tokens = append(b.tokens, t)
}

// Node is a value in a tree. The zero Node stands for one that was left out.
type Node struct {
	tree  *Builder
	index int32
}

func (n Node) token() token {
	if n.tree == nil {
		return token{}
	}
	return n.tree.tokens[n.index]
}

// Written reports whether the value is in the file, even if only as null.
func (n Node) Written() bool { return n.tree != nil }

// Given reports whether the value is in the file and is not null.
func (n Node) Given() bool { return n.Kind() != Null }

// Kind returns the value's type.
func (n Node) Kind() Kind { return n.token().kind }

// Line returns the value's line, from 1.
func (n Node) Line() int { return int(n.token().line) }

// Text returns a scalar as it was written, without quotes or escapes. It keeps
// the whole tree's text in memory.
func (n Node) Text() string {
	t := n.token()
	if t.kind == Null || t.kind >= List {
		return ""
	}
	return n.tree.text.String()[t.from:t.to]
}

// Len counts a list's items, and is zero for any other kind.
func (n Node) Len() int {
	if t := n.token(); t.kind == List {
		return int(t.from)
	}
	return 0
}

// Items yields a list's items with their indexes.
func (n Node) Items() iter.Seq2[int, Node] {
	return func(yield func(int, Node) bool) {
		item := Node{n.tree, n.index + 1}
		for i := range n.Len() {
			if !yield(i, item) {
				return
			}
			item = item.next()
		}
	}
}

// Item returns a list's item, or the zero Node. It takes time in proportion to i.
func (n Node) Item(i int) Node {
	for k, item := range n.Items() {
		if k == i {
			return item
		}
	}
	return Node{}
}

// Pairs yields a map's keys and values.
func (n Node) Pairs() iter.Seq2[Node, Node] {
	return func(yield func(Node, Node) bool) {
		t := n.token()
		for key := (Node{n.tree, n.index + 1}); t.kind == Map && key.index < t.to; {
			value := key.next()
			if !yield(key, value) {
				return
			}
			key = value.next()
		}
	}
}

// Get returns the value of a map's key, or the zero Node.
func (n Node) Get(key string) Node {
	for k, value := range n.Pairs() {
		if k.Text() == key {
			return value
		}
	}
	return Node{}
}

func (n Node) next() Node {
	if t := n.token(); t.kind >= List {
		return Node{n.tree, t.to}
	}
	return Node{n.tree, n.index + 1}
}
