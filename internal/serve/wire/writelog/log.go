// Package writelog tells when a session of the port last committed what may have been a write to a
// table, so that no sample answers it without its own writes.
//
// The server keeps no trace of that, and asking it before each commit would slow every statement.
// So a [Log] only notes the names in the statements that pass, and when their transactions end. Once
// a sample that is behind is about to answer, [Log.LastWrite] asks the catalog which of those names
// can lead to a write: a table, a volatile function, a view that calls one. Every doubt counts as a
// write, which costs speed and never a wrong answer.
package writelog

import (
	"time"
	"unicode/utf8"

	"congressd/internal/pg/pgsql"
)

const (
	// maxMentions bounds the mentions that await a lookup. A session with more may have written anything.
	maxMentions = 4096
	// maxMentionBytes is room for the longest name, whatever the server's encoding.
	maxMentionBytes = 1 + utf8.UTFMax*pgsql.MaxName
	// maxBufferBytes is the largest buffer that is kept for the next statement.
	maxBufferBytes = 16 << 10
)

// Log follows one session. The zero value is ready to use, by one goroutine. SQL is UTF-8.
type Log struct {
	statements statements
	buffer     writeSet

	// mentions await a lookup, and open lists those whose transaction is not known to have ended.
	mentions map[string]*mention
	open     []*mention
	// writes holds what the lookups have found.
	writes writes
}

type mention struct {
	text string
	open bool
	// committed is a time by which its last transaction had committed, or zero if none has.
	committed time.Time
}

// Run notes statements that are sent to be run.
func (l *Log) Run(sql []byte, backslashEscapes bool) {
	l.note(l.read(sql, backslashEscapes), false)
}

// RunUnknown notes that something runs which the port cannot read.
func (l *Log) RunUnknown() { l.note(unknown, false) }

// Prepare notes a statement that is prepared by the protocol.
func (l *Log) Prepare(name, sql []byte, backslashEscapes bool) {
	l.statements.define(name, l.read(sql, backslashEscapes))
}

// PrepareUnknown notes one whose text the port cannot read.
func (l *Log) PrepareUnknown(name []byte) { l.statements.define(name, unknown) }

// Bind notes that a prepared statement may run, until its transaction ends.
func (l *Log) Bind(statement []byte) { l.note(l.statements.find(statement), false) }

// Close notes that a prepared statement is gone.
func (l *Log) Close(statement []byte) { l.statements.forget(statement) }

// Commit notes that all that has run so far had ended by the given time, and may have committed.
func (l *Log) Commit(by time.Time) {
	for _, m := range l.open {
		m.open = false
		m.committed = by
	}
	l.open = l.open[:0]
}

// Rollback notes that all that has run since the last Commit was rolled back.
func (l *Log) Rollback() {
	for _, m := range l.open {
		m.open = false
		if m.committed.IsZero() {
			delete(l.mentions, m.text)
		}
	}
	l.open = l.open[:0]
}

// read returns a write set that is good until the next call.
func (l *Log) read(sql []byte, backslashEscapes bool) writeSet {
	found := read(l.buffer[:0], sql, backslashEscapes, &l.statements)
	if cap(found) <= maxBufferBytes {
		l.buffer = found
	}
	return found
}

func (l *Log) note(found writeSet, nested bool) {
	for text := range found.mentions() {
		switch {
		case text[0] != executed:
			l.mention(text)
		case nested:
			l.mention(unknown[:1])
		default:
			l.note(l.statements.find(text[1:]), true)
		}
	}
}

func (l *Log) mention(text []byte) {
	m := l.mentions[string(text)]
	if m == nil && (len(l.mentions) >= maxMentions || len(text) > maxMentionBytes) {
		text = unknown[:1]
		m = l.mentions[string(text)]
	}
	if m == nil {
		if l.mentions == nil {
			l.mentions = map[string]*mention{}
		}
		m = &mention{text: string(text)}
		l.mentions[m.text] = m
	}
	if !m.open {
		m.open = true
		l.open = append(l.open, m)
	}
}
