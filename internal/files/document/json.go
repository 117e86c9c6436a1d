package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// ParseJSON reads one JSON value in UTF-8 that begins on the given line of a file.
func ParseJSON(file string, data []byte, line int) (Node, error) {
	b := &Builder{line: int32(line)}
	b.tokens = make([]token, 0, len(data)/6)
	b.text.Grow(len(data) * 2 / 3)
	if err := b.JSON(data); err != nil {
		return Node{}, &Error{File: file, Line: int(b.line), Cause: err}
	}
	return b.Root(), nil
}

// JSON adds a value that is given as JSON. The standard library validates the syntax, and this only splits the
// valid text into values, which is many times faster than the library's tokenizer.
func (b *Builder) JSON(data []byte) error {
	if !json.Valid(data) {
		err := json.Unmarshal(data, new(json.RawMessage))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			b.line += int32(bytes.Count(data[:max(0, syntax.Offset-1)], []byte("\n")))
		}
		return fmt.Errorf("not valid JSON: %w", err)
	}
	for rest := string(data); rest != ""; {
		size := 1
		switch rest[0] {
		case '\n':
			b.line++
		case ' ', '\t', '\r', ',', ':':
		case '[':
			b.Open(List)
		case '{':
			b.Open(Map)
		case ']', '}':
			b.Close()
		case '"':
			size = b.jsonString(rest)
		case 'n':
			size = b.jsonWord(Null, rest)
		case 't', 'f':
			size = b.jsonWord(Bool, rest)
		default:
			size = b.jsonWord(Number, rest)
		}
		if len(b.open) > maxDepth {
			return errTooDeep
		}
		rest = rest[size:]
	}
	return nil
}

// jsonWord adds the unquoted value that begins rest, and returns its size.
func (b *Builder) jsonWord(kind Kind, rest string) int {
	end := 1
	for end < len(rest) && rest[end] > ' ' && rest[end] != ',' && rest[end] != ']' && rest[end] != '}' {
		end++
	}
	b.Scalar(kind, rest[:end])
	return end
}

// jsonString adds the string that begins rest, and returns its size with quotes.
func (b *Builder) jsonString(rest string) int {
	end, escaped := 1, false
	for ; rest[end] != '"'; end++ {
		if rest[end] == '\\' {
			end++
			escaped = true
		}
	}
	if escaped {
		var value string
		_ = json.Unmarshal([]byte(rest[:end+1]), &value) // the syntax has been checked
		b.Scalar(String, value)
	} else {
		b.Scalar(String, rest[1:end])
	}
	return end + 1
}

// AppendJSON appends the value as compact JSON, with keys in their order.
func (n Node) AppendJSON(out []byte) []byte {
	switch n.Kind() {
	case Null:
		return append(out, "null"...)
	case Bool:
		return append(out, strings.ToLower(n.Text())...)
	case Number:
		return append(out, n.Text()...)
	case String:
		return appendQuoted(out, n.Text())
	case List:
		out = append(out, '[')
		for i, item := range n.Items() {
			if i > 0 {
				out = append(out, ',')
			}
			out = item.AppendJSON(out)
		}
		return append(out, ']')
	}
	out = append(out, '{')
	first := len(out)
	for key, value := range n.Pairs() {
		if len(out) > first {
			out = append(out, ',')
		}
		out = value.AppendJSON(append(appendQuoted(out, key.Text()), ':'))
	}
	return append(out, '}')
}

func appendQuoted(out []byte, s string) []byte {
	if !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return append(append(append(out, '"'), s...), '"')
	}
	buffer := bytes.NewBuffer(out)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s) // a string into memory cannot fail
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
}
