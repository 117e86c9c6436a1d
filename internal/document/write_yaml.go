package document

import (
	"bytes"
	"strings"

	"go.yaml.in/yaml/v3"
)

// lineWidth is about how much text is kept on one line.
const lineWidth = 100

// YAML writes the value for people: short maps and lists of scalars take one line.
func (n Node) YAML() ([]byte, error) {
	root, _ := n.yamlNode()
	root.Style = 0
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(root); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return out.Bytes(), err
}

// yamlNode also returns the width that the value would take on one line.
func (n Node) yamlNode() (*yaml.Node, int) {
	node := &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text()}
	width, scalars, maps := len(node.Value)+2, true, false
	add := func(child Node) {
		content, childWidth := child.yamlNode()
		node.Content = append(node.Content, content)
		width += childWidth
		scalars, maps = scalars && child.Kind() < List, maps || child.Kind() == Map
		if child.Kind() >= List && content.Style != yaml.FlowStyle {
			width += lineWidth
		}
	}
	switch n.Kind() {
	case Null:
		node.Value = "null"
	case String:
		node.Tag = "!!str"
		if node.Value == "<<" || strings.ContainsAny(node.Value, "\n\u0085\u2028\u2029") {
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
