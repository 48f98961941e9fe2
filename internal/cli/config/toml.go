package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// parseTOML leaves keys given twice to the decoder, which knows their lines.
func parseTOML(file, text string) (*node, error) {
	if line := tooDeep(text); line > 0 {
		return nil, Place{file, line}.Wrap(errNested)
	}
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
		} else if tables := firstKeys(parent).child(key); tables != nil && tables.kind == list {
			parent = tables
		} else {
			parent = parent.add(&node{kind: list, line: line, key: key})
		}
		parent.add(table)
	}
	if parser.Error() == nil {
		return root, checkSize(file, root)
	}
	// Only the full decoder tells where a syntax error is.
	if located, ok := errors.AsType[*toml.DecodeError](toml.Unmarshal([]byte(text), &struct{}{})); ok {
		line, _ := located.Position()
		file = Place{file, line}.String()
	}
	return nil, fmt.Errorf("%s: not valid TOML: %s; text values, such as \"1%%\", need quotes",
		file, strings.TrimPrefix(parser.Error().Error(), "toml: "))
}

var errNested = fmt.Errorf("values nest more than %d deep, or there are more than %d of them; no setting needs that", maxDepth, maxNodes)

// tomlToken matches strings and comments, whose punctuation does not count, and the punctuation that does.
var tomlToken = regexp.MustCompile(`(?s)"""(?:\\.|.)*?"{3,5}|'''.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*|[\[\]{}.=,\n]`)

// tooDeep returns the line on which brackets or the dots of a key first nest too deep, or 0. The parser
// takes memory for each, so this must be known before it runs.
func tooDeep(source string) (line int) {
	var depth, dots int
	for offset := 0; ; {
		token := tomlToken.FindStringIndex(source[offset:])
		if token == nil {
			return 0
		}
		switch source[offset+token[0]] {
		case '[', '{':
			depth++
		case ']', '}':
			depth = max(depth-1, 0)
		case '.':
			dots++
		case '=', ',', '\n':
			dots = 0
		}
		offset += token[1]
		if depth+dots > maxDepth {
			return 1 + strings.Count(source[:offset], "\n")
		}
	}
}

// checkSize holds a tree to the limits, which a table and its keys can pass together.
func checkSize(file string, root *node) error {
	level := []*node{root}
	for depth, count := 0, 0; len(level) > 0; depth++ {
		if count += len(level); depth > maxDepth || count > maxNodes {
			return Place{file, level[len(level)-1].line}.Wrap(errNested)
		}
		var below []*node
		for _, n := range level {
			below = append(below, n.children...)
		}
		level = below
	}
	return nil
}

// firstKeys keeps the search for a key short. A section with more has unknown ones, and is refused for those.
func firstKeys(parent *node) *node {
	const most = 100
	return &node{children: parent.children[:min(len(parent.children), most)]}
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
		switch next := firstKeys(parent).child(key); {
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
