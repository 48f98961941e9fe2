package config

import "strings"

type nodeKind int

const (
	absent nodeKind = iota
	scalar
	list
	section
)

// node is a value in either format, with its line. A scalar stays as it was typed, so that a table
// called no, or 007, keeps its name.
type node struct {
	kind nodeKind
	line int
	// key is set on the children of a section.
	key      string
	text     string
	children []*node
}

// child returns a section's value for a key, or nil.
func (n *node) child(key string) *node {
	for _, child := range n.children {
		if strings.EqualFold(child.key, key) {
			return child
		}
	}
	return nil
}

// lineOf returns the line of a section's key, or the section's own if it lacks that key.
func (n *node) lineOf(key string) int {
	if child := n.child(key); child != nil {
		return child.line
	}
	return n.line
}
