package config

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Aliases can repeat, or contain, themselves, so a small file is not yet a small tree.
const (
	maxNodes = 200_000
	maxDepth = 20
)

var yamlMessage = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

func parseYAML(file, text string) (*node, error) {
	documents := yaml.NewDecoder(strings.NewReader(text))
	root := &node{}
	for {
		var document yaml.Node
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return nil, yamlError(file, err)
		}
		tree := yamlTree{file: file}
		next, err := tree.convert(document.Content[0], 0)
		switch {
		case err != nil:
			return nil, err
		case root.kind == absent:
			root = next
		case next.kind != absent:
			return nil, Place{file, document.Line}.Wrap(errors.New("a second YAML document starts here; keep everything in one"))
		}
	}
}

func yamlError(file string, err error) error {
	match := yamlMessage.FindStringSubmatch(err.Error())
	if match == nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	if _, err := strconv.Atoi(match[1]); err == nil {
		file += ":" + match[1]
	}
	return fmt.Errorf("%s: not valid YAML: %s; indent with spaces, and put quotes around a value that has a colon", file, match[2])
}

type yamlTree struct {
	file  string
	nodes int
}

func (t *yamlTree) convert(source *yaml.Node, depth int) (*node, error) {
	t.nodes++
	if t.nodes > maxNodes || depth > maxDepth {
		return nil, Place{t.file, source.Line}.Wrap(errors.New("values nest or repeat too much; write out the aliases"))
	}
	switch source.Kind {
	case yaml.AliasNode:
		return t.convert(source.Alias, depth+1)
	case yaml.MappingNode:
		return t.section(source, depth)
	case yaml.SequenceNode:
		result := &node{kind: list, line: source.Line}
		for _, item := range source.Content {
			child, err := t.convert(item, depth+1)
			if err != nil {
				return nil, err
			}
			result.children = append(result.children, child)
		}
		return result, nil
	default:
		if source.ShortTag() == "!!null" {
			return &node{line: source.Line}, nil
		}
		return &node{kind: scalar, line: source.Line, text: source.Value}, nil
	}
}

func (t *yamlTree) section(source *yaml.Node, depth int) (*node, error) {
	result := &node{kind: section, line: source.Line}
	var inherited []*node
	for i := 0; i < len(source.Content); i += 2 {
		key := source.Content[i]
		child, err := t.convert(source.Content[i+1], depth+1)
		switch {
		case err != nil:
			return nil, err
		case key.ShortTag() != "!!merge" || child.kind == scalar:
			child.key = key.Value
			child.line = key.Line
			result.children = append(result.children, child)
		case child.kind == list:
			for _, parent := range child.children {
				inherited = append(inherited, parent.children...)
			}
		default:
			inherited = append(inherited, child.children...)
		}
	}
	for _, child := range inherited {
		if result.child(child.key) == nil {
			result.children = append(result.children, child)
		}
	}
	return result, nil
}
