package writelog

import (
	"bytes"
	"iter"
)

// A mention is a name with one of these letters in front, for the way that a statement uses it.
const (
	// named may be a view, or a function written as a column.
	named = 'n'
	// called stands before a bracket.
	called = 'c'
	// written is the table of an INSERT, UPDATE, DELETE, MERGE or COPY FROM.
	written = 'w'
	// executed is a prepared statement.
	executed = 'x'
	// anything has no name. The statement may write any table.
	anything = '*'
)

// writeSet holds the mentions of some statements, each ended by a zero byte.
type writeSet []byte

func (f writeSet) with(use byte, name token) writeSet {
	return append(appendName(append(f, use), name), 0)
}

func (f writeSet) mentions() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := f; len(rest) > 0; {
			end := bytes.IndexByte(rest, 0)
			if !yield(rest[:end]) {
				return
			}
			rest = rest[end+1:]
		}
	}
}

// reader finds the write set of SQL. Where it is in doubt, the statement may write anything.
type reader struct {
	lexer
	// statements takes what PREPARE and DEALLOCATE do.
	statements *statements
	found      writeSet
	// previous and current are the last two tokens.
	previous, current token
}

// read appends the write set of text to a buffer.
func read(buffer writeSet, text []byte, backslashEscapes bool, prepared *statements) writeSet {
	r := reader{lexer: lexer{text, backslashEscapes}, statements: prepared, found: buffer}
	for r.advance(); r.current.kind != endOfText; r.advance() {
		r.statement()
	}
	return r.found
}

func (r *reader) advance() {
	r.previous = r.current
	r.current = r.next()
	if r.current.kind == malformed {
		r.add(anything, token{})
	}
}

func (r *reader) add(use byte, name token) { r.found = r.found.with(use, name) }

func (r *reader) atEnd() bool { return r.current.kind == endOfText || r.current.isSymbol(';') }

func (r *reader) skipRest() {
	for !r.atEnd() {
		r.advance()
	}
}

// statement reads from a statement's first token to its end.
func (r *reader) statement() {
	switch first := r.current; {
	case r.atEnd():
	case first.isSymbol('('), first.is("select", "insert", "update", "delete", "merge", "with", "values", "table", "execute", "explain", "declare", "create"):
		r.body()
	case first.is("copy"):
		r.copyStatement()
	case first.is("prepare"):
		r.prepare()
	case first.is("deallocate"):
		r.skipRest()
		r.statements.forget(appendName(nil, r.previous))
	case first.is("commit"):
		r.advance()
		if r.current.is("prepared") {
			r.add(anything, token{})
		}
	// A cursor's query has been noted where it was declared, in the transaction that runs it.
	case first.is("begin", "start", "end", "rollback", "abort", "savepoint", "release", "set", "reset", "show", "fetch", "move", "close",
		"discard", "listen", "unlisten", "notify", "lock", "vacuum", "analyze", "analyse", "checkpoint", "comment", "grant", "revoke"):
	default:
		r.add(anything, token{})
	}
	r.skipRest()
}

// body reads queries and the statements that change rows, wherever they are nested.
func (r *reader) body() {
	for !r.atEnd() {
		name := r.current
		// There UPDATE locks rows or stands in a clause of another statement, and any word is a name.
		isClause := name.is("update") && r.previous.is("for", "key", "do", "then", "on") || r.previous.isSymbol('.')
		r.advance()
		switch {
		case !name.isName():
		case !isClause && name.is("insert", "merge") && r.current.is("into"), !isClause && name.is("delete") && r.current.is("from"):
			r.advance()
			r.add(written, r.tableName())
		case !isClause && name.is("update") && r.current.isName():
			r.add(written, r.tableName())
		case !isClause && name.is("execute") && r.current.isName():
			r.add(executed, r.current)
		case r.current.isSymbol('('):
			r.add(called, name)
		default:
			r.add(named, name)
		}
	}
}

// tableName reads a table's name, and returns its last part.
func (r *reader) tableName() (name token) {
	if r.current.is("only") {
		r.advance()
	}
	for r.current.isName() {
		name = r.current
		r.advance()
		if !r.current.isSymbol('.') {
			break
		}
		r.advance()
	}
	return name
}

func (r *reader) copyStatement() {
	r.advance()
	if r.current.isSymbol('(') {
		r.body()
		return
	}
	if r.current.is("binary") {
		r.advance()
	}
	table := r.tableName()
	for !r.atEnd() && !r.current.is("from", "to") {
		r.advance()
	}
	if !r.current.is("to") {
		r.add(written, table)
		r.body()
	}
}

// prepare files the write set under the statement's name, since nothing runs yet.
func (r *reader) prepare() {
	r.advance()
	name := r.current
	for !r.atEnd() && !r.current.is("as") {
		r.advance()
	}
	if r.atEnd() { // PREPARE TRANSACTION
		return
	}
	r.advance()
	start := len(r.found)
	r.body()
	r.statements.define(appendName(nil, name), r.found[start:])
	r.found = r.found[:start]
}
