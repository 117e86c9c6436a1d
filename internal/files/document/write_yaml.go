package document

import (
	"regexp"

	"go.yaml.in/yaml/v4"
)

// lineWidth is about how much text is kept on one line.
const lineWidth = 100

// needsQuotes matches line breaks, and text that some YAML reader would take
// for something else: version 1.1 has no as false and 22:00 as 1320.
var needsQuotes = regexp.MustCompile(`[\n\x{85}\x{2028}\x{2029}]|^(?i:<<|y|n|yes|no|on|off|[-+.\d][-+.:\de]*)$`)

// YAML writes the value for people: short maps and lists of scalars take one line.
func (n Node) YAML() ([]byte, error) {
	root, _ := n.yamlNode()
	root.Style = 0
	return yaml.Dump(root, yaml.WithV3Defaults(), yaml.WithIndent(2), yaml.WithLineWidth(-1))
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
