package writelog

import (
	"slices"

	"congressd/internal/pg/pgsql"
)

const (
	// maxStatementBytes bounds the write sets that a session keeps: some ten thousand statements'.
	maxStatementBytes = 4 << 20
	// statementOverhead is about what an entry costs beyond its write set.
	statementOverhead = 128
)

// statements holds the write sets of a session's prepared statements, which SQL and the protocol
// name alike. One that it does not know may write anything.
type statements struct {
	unnamed writeSet
	named   map[string]writeSet
	bytes   int
}

var unknown = writeSet{anything, 0}

// clip cuts a name where the server does.
func clip(name []byte) []byte { return name[:min(len(name), pgsql.MaxName)] }

func (s *statements) find(name []byte) writeSet {
	if len(name) == 0 {
		return s.unnamed
	}
	if found, known := s.named[string(clip(name))]; known {
		return found
	}
	return unknown
}

// define copies a write set. The server refuses a name that is taken, so an earlier one is kept too.
func (s *statements) define(name []byte, found writeSet) {
	if len(name) == 0 {
		s.unnamed = append(s.unnamed[:0], found...)
		return
	}
	earlier, known := s.named[string(clip(name))]
	if known && slices.Equal(earlier, found) {
		return
	}
	s.forget(name)
	both := slices.Concat(earlier, found)
	if s.named == nil || s.bytes+len(both)+statementOverhead > maxStatementBytes {
		s.named = map[string]writeSet{}
		s.bytes = 0
	}
	s.named[string(clip(name))] = both
	s.bytes += len(both) + statementOverhead
}

func (s *statements) forget(name []byte) {
	if found, known := s.named[string(clip(name))]; known {
		s.bytes -= len(found) + statementOverhead
		delete(s.named, string(clip(name)))
	}
}
