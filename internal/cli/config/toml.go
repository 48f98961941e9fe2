package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// parseTOML leaves keys given twice to the decoder, which knows their lines.
func parseTOML(file, text string) (*node, error) {
	tree := tomlTree{}
	for offset, char := range []byte(text) {
		if char == '\n' {
			tree.lineEnds = append(tree.lineEnds, offset)
		}
	}
	root := &node{kind: section, line: 1}
	table := root
	var parser unstable.Parser
	for parser.Reset([]byte(text)); parser.NextExpression(); {
		expression := parser.Expression()
		if expression.Kind == unstable.KeyValue {
			tree.assign(table, expression)
			continue
		}
		parent, key, line := tree.descend(root, expression)
		table = &node{kind: section, line: line}
		if expression.Kind == unstable.Table {
			table.key = key
		} else if tables := parent.child(key); tables != nil && tables.kind == list {
			parent = tables
		} else {
			parent = parent.add(&node{kind: list, line: line, key: key})
		}
		parent.add(table)
	}
	if parser.Error() == nil {
		return root, nil
	}
	// Only the full decoder tells where a syntax error is.
	if located, ok := errors.AsType[*toml.DecodeError](toml.Unmarshal([]byte(text), &struct{}{})); ok {
		line, _ := located.Position()
		file = Place{file, line}.String()
	}
	return nil, fmt.Errorf("%s: not valid TOML: %s; text values, such as \"1%%\", need quotes",
		file, strings.TrimPrefix(parser.Error().Error(), "toml: "))
}

func (n *node) add(child *node) *node {
	n.children = append(n.children, child)
	return child
}

type tomlTree struct{ lineEnds []int }

func (t tomlTree) line(source *unstable.Node) int {
	before, _ := slices.BinarySearch(t.lineEnds, int(source.Raw.Offset))
	return before + 1
}

// descend follows a dotted key to the section that holds its last part.
func (t tomlTree) descend(from *node, expression *unstable.Node) (parent *node, key string, line int) {
	parent = from
	for parts := expression.Key(); parts.Next(); {
		key = string(parts.Node().Data)
		line = t.line(parts.Node())
		if parts.IsLast() {
			break
		}
		switch next := parent.child(key); {
		case next != nil && next.kind == section:
			parent = next
		case next != nil && len(next.children) > 0:
			parent = next.children[len(next.children)-1]
		default:
			parent = parent.add(&node{kind: section, line: line, key: key})
		}
	}
	return parent, key, line
}

func (t tomlTree) assign(table *node, expression *unstable.Node) {
	parent, key, line := t.descend(table, expression)
	value := parent.add(t.convert(expression.Value(), line))
	value.key = key
	value.line = line
}

func (t tomlTree) convert(source *unstable.Node, line int) *node {
	if source.Raw.Length > 0 {
		line = t.line(source)
	}
	result := &node{kind: scalar, line: line}
	switch source.Kind {
	case unstable.Array:
		result.kind = list
		for items := source.Children(); items.Next(); {
			result.add(t.convert(items.Node(), line))
		}
	case unstable.InlineTable:
		result.kind = section
		for pairs := source.Children(); pairs.Next(); {
			t.assign(result, pairs.Node())
		}
	default:
		result.text = string(source.Data)
	}
	return result
}
