package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v4"
)

func parseYAML(file string, data []byte) (Node, error) {
	if len(data) > MaxYAMLBytes {
		return Node{}, &Error{File: file, Cause: fmt.Errorf("YAML is limited to %d MiB; write a larger file as JSON", MaxYAMLBytes>>20)}
	}
	var c yamlCopier
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var root yaml.Node
		err := decoder.Decode(&root)
		switch {
		case errors.Is(err, io.EOF) && len(c.tokens) == 0:
			return Node{}, &Error{File: file, Line: 1, Cause: errors.New("the file is empty")}
		case errors.Is(err, io.EOF):
			return c.Root(), nil
		case err != nil:
			return Node{}, yamlError(file, data, err)
		case len(root.Content) == 0 || root.Content[0].ShortTag() == "!!null":
			continue
		case len(c.tokens) > 0:
			return Node{}, &Error{File: file, Line: root.Line, Cause: errors.New("a second YAML document begins here; a file holds one")}
		}
		if err := c.copy(root.Content[0], false); err != nil {
			return Node{}, &Error{File: file, Line: int(c.line), Cause: err}
		}
	}
}

func yamlError(file string, data []byte, err error) error {
	fault, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		return &Error{File: file, Cause: fmt.Errorf("not valid YAML: %w", err)}
	}
	line, cause := max(1, fault.Mark.Line), fault.Message
	if opened := fault.ContextMark.Line; opened > 0 && opened != line {
		cause = fmt.Sprintf("%s, %s that begins on line %d", cause, fault.ContextMsg, opened)
	}
	// Name the two causes that are invisible in an editor.
	lines := bytes.SplitN(data, []byte("\n"), line+1)
	if content := lines[min(line, len(lines))-1]; bytes.HasPrefix(bytes.TrimLeft(content, " "), []byte("\t")) {
		cause = "the line is indented with a tab; use spaces"
	} else if before, _, found := bytes.Cut(data, []byte(":\u00a0")); found {
		line = bytes.Count(before, []byte("\n")) + 1
		cause = "a no-break space follows the colon; type a plain space"
	}
	return &Error{File: file, Line: line, Cause: errors.New("not valid YAML: " + cause)}
}

// yamlCopier copies the library's tree, and expands aliases and merge keys.
type yamlCopier struct {
	Builder
	aliased, aliasedBytes int
}

func (c *yamlCopier) copy(n *yaml.Node, aliased bool) error {
	c.line = int32(n.Line)
	if n.Kind == yaml.AliasNode {
		n, aliased = n.Alias, true
	}
	if aliased {
		if err := c.chargeAlias(n); err != nil {
			return err
		}
	}
	children := n.Content
	switch n.Kind {
	case yaml.SequenceNode:
		c.Open(List)
	case yaml.MappingNode:
		var err error
		children, err = c.mergedPairs(n, 0)
		if err != nil {
			return err
		}
		c.Open(Map)
	default:
		c.Scalar(yamlScalar(n))
		return nil
	}
	if len(c.open) > maxDepth {
		return errTooDeep
	}
	for _, child := range children {
		// A child that was written before its parent came in by a merge key, and so counts as aliased.
		if err := c.copy(child, aliased || child.Line < n.Line || child.Line == n.Line && child.Column < n.Column); err != nil {
			return err
		}
	}
	c.Close()
	return nil
}

func (c *yamlCopier) chargeAlias(n *yaml.Node) error {
	c.aliased++
	c.aliasedBytes += len(n.Value)
	if c.aliased > maxAliased || c.aliasedBytes > maxAliasedBytes {
		return fmt.Errorf("aliases expand to more than %d values or %d MiB", maxAliased, maxAliasedBytes>>20)
	}
	return nil
}

// mergedPairs lists a map's keys and values, with those of its `<<` key that
// it does not set itself.
func (c *yamlCopier) mergedPairs(n *yaml.Node, depth int) ([]*yaml.Node, error) {
	var pairs, sources []*yaml.Node
	for i := 0; i < len(n.Content); i += 2 {
		switch key, value := n.Content[i], n.Content[i+1]; {
		case key.Kind != yaml.ScalarNode:
			return nil, errors.New("a key must be plain text")
		case key.Tag != "!!merge":
			pairs = append(pairs, key, value)
		case value.Kind == yaml.SequenceNode:
			sources = append(sources, value.Content...)
		default:
			sources = append(sources, value)
		}
	}
	if len(sources) == 0 {
		return pairs, nil
	}
	if depth > maxDepth {
		return nil, errTooDeep
	}
	have := map[string]bool{}
	for i := 0; i < len(pairs); i += 2 {
		have[pairs[i].Value] = true
	}
	for _, source := range sources {
		if source.Kind != yaml.AliasNode || source.Alias.Kind != yaml.MappingNode {
			return nil, errors.New("<< needs an alias of keys with values")
		}
		c.aliased += len(source.Alias.Content)
		if err := c.chargeAlias(source); err != nil {
			return nil, err
		}
		merged, err := c.mergedPairs(source.Alias, depth+1)
		if err != nil {
			return nil, err
		}
		for i := 0; i < len(merged); i += 2 {
			if !have[merged[i].Value] {
				have[merged[i].Value] = true
				pairs = append(pairs, merged[i], merged[i+1])
			}
		}
	}
	return pairs, nil
}

var bareFraction = regexp.MustCompile(`^-?\.\d+$`)

// yamlScalar keeps as text what only YAML would call a number, so that a
// postcode such as 01067 or a telephone number keeps its spelling.
func yamlScalar(n *yaml.Node) (Kind, string) {
	switch tag := n.ShortTag(); {
	case tag == "!!null":
		return Null, ""
	case tag == "!!bool" && (strings.EqualFold(n.Value, "true") || strings.EqualFold(n.Value, "false")):
		return Bool, n.Value
	case n.Style != 0 && tag != "!!int" && tag != "!!float":
	case bareFraction.MatchString(n.Value):
		return Number, strings.Replace(n.Value, ".", "0.", 1)
	case strings.Trim(n.Value, "0123456789+-.eE") == "" && json.Valid([]byte(n.Value)):
		return Number, n.Value
	}
	return String, n.Value
}

// lineWidth is about how much text is kept on one line.
const lineWidth = 100

// needsQuotes matches line breaks, and text that some YAML reader would take for something else: YAML 1.1 reads no
// as false and 22:00 as 1320.
var needsQuotes = regexp.MustCompile(`[\n\x{85}\x{2028}\x{2029}]|^(?i:<<|y|n|yes|no|on|off|[-+.\d][-+.:\de]*)$`)

// YAML writes the value for people: short maps and lists of scalars take one line.
func (n Node) YAML() ([]byte, error) {
	root, _ := n.yamlNode()
	root.Style = 0
	return yaml.Dump(root, yaml.WithV3Defaults(), yaml.WithIndent(2), yaml.WithLineWidth(-1))
}

// yamlNode converts the value to the library's tree, and returns the width that it would take on one line.
func (n Node) yamlNode() (*yaml.Node, int) {
	node := &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text()}
	width := len(node.Value) + 2
	scalars := true
	maps := false
	add := func(child Node) {
		content, childWidth := child.yamlNode()
		node.Content = append(node.Content, content)
		width += childWidth
		scalars = scalars && child.Kind() < List
		maps = maps || child.Kind() == Map
		if child.Kind() >= List && content.Style != yaml.FlowStyle {
			width += lineWidth
		}
	}
	switch n.Kind() {
	case Null:
		node.Value = "null"
	case String:
		node.Tag = "!!str"
		if needsQuotes.MatchString(node.Value) {
			node.Style = yaml.DoubleQuotedStyle
		}
	case List:
		node.Kind = yaml.SequenceNode
		for _, item := range n.Items() {
			add(item)
		}
		if scalars || !maps && width <= lineWidth/2 {
			node.Style = yaml.FlowStyle
		}
	case Map:
		node.Kind = yaml.MappingNode
		for key, value := range n.Pairs() {
			add(key)
			add(value)
		}
		if width <= lineWidth {
			node.Style = yaml.FlowStyle
		}
	}
	return node, width
}
