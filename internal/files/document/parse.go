package document

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	released "github.com/dispatcher/dispatcher/internal/document"
	"github.com/dispatcher/dispatcher/internal/files/text"
)

// Limits on a file.
const (
	// MaxYAMLBytes is small because the YAML library needs some fifty times a
	// file's size in memory.
	MaxYAMLBytes = 8 << 20
	// maxDepth limits how deeply lists and maps nest.
	maxDepth = 64
	// maxAliased limits the values that YAML aliases copy, and maxAliasedBytes their text.
	maxAliased      = 1_000_000
	maxAliasedBytes = 32 << 20
)

var errTooDeep = fmt.Errorf("lists and keys nest more than %d deep", maxDepth)

// Error says where a file is wrong.
type Error = released.Error

// Parse reads YAML or JSON in any encoding that [text.Decode] knows.
func Parse(file string, data []byte) (Node, error) {
	data, err := text.Decode(data)
	if err != nil {
		return Node{}, &Error{File: file, Cause: err}
	}
	content := bytes.TrimSpace(data)
	if len(content) == 0 {
		return Node{}, &Error{File: file, Line: 1, Cause: errors.New("the file is empty")}
	}
	extension := strings.ToLower(filepath.Ext(file))
	if content[0] != '{' && content[0] != '[' && extension != ".json" {
		return parseYAML(file, data)
	}
	root, jsonErr := ParseJSON(file, data, 1)
	if jsonErr == nil {
		return root, nil
	}
	// YAML may begin with a brace too, and it allows a trailing comma.
	root, err = parseYAML(file, data)
	if extension != ".yaml" && extension != ".yml" && (err != nil || root.Kind() < List || content[0] == '/') {
		return Node{}, jsonErr
	}
	return root, err
}
