package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
	"congressd/sql"
)

const (
	// cachedLookups is the places that the lookups take: those of the settings, the session's state,
	// names, views, the session's writes, the clock, a sample's lag and a column's statistics.
	cachedLookups = 8
	// cachedQueries is kept low, since each plan of a rewritten query costs the server about a megabyte.
	cachedQueries = 7
	// maxCached bounds the statements that stay prepared for a session.
	maxCached = cachedLookups + cachedQueries
	// maxShared bounds them on a server connection that a pooler shares out: four sessions' worth.
	maxShared = 4 * maxCached
	// maxSeen is how far back a session remembers the queries that ran only once.
	maxSeen = 64
	// digestBytes is as much of a hash as fits in a name, in hexadecimal: (63 - len("congressd:")) / 2.
	digestBytes = 26
)

var surplusSQL = sql.Render("serve/wire/surplus.sql", maxShared)

// statementCache lists the port's statements that stay prepared on a session's server connection.
// Planning a rewritten query takes a good part of the time of running it, and dashboards repeat
// theirs. Only plans are kept, never answers, and the server replans when a sample changes.
//
// Behind a transaction pooler, sessions share server connections. So a name follows from all that
// gives the statement its meaning, and the list is only a guess at what the server has.
type statementCache struct {
	// entries has the one used longest ago first.
	entries []cachedStatement
	seen    []string
	// deallocated is the request queue's count when they were prepared.
	deallocated uint64
}

type cachedStatement struct {
	name string
	// prepared is false after an error, which may have come before the server had the statement.
	prepared bool
}

// cachedName names a statement. The server reads its literals once, under literalSettings.
func cachedName(statement query.Statement, literalSettings string) string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %v %s", literalSettings, statement.ParamOIDs, statement.SQL))
	return "congressd:" + hex.EncodeToString(digest[:digestBytes])
}

// take removes a name from the list. If it is not there, it may evict another to make room.
func (c *statementCache) take(name string) (prepared bool, evicted []string) {
	at := slices.IndexFunc(c.entries, func(entry cachedStatement) bool { return entry.name == name })
	switch {
	case at >= 0:
		prepared = c.entries[at].prepared
	case len(c.entries) < maxCached:
		return false, nil
	default:
		at = 0
		evicted = []string{c.entries[0].name}
	}
	c.entries = slices.Delete(c.entries, at, at+1)
	return prepared, evicted
}

// recurs reports whether a name has come up lately.
func (c *statementCache) recurs(name string) bool {
	if slices.Contains(c.seen, name) {
		return true
	}
	c.seen = append(c.seen[max(0, len(c.seen)+1-maxSeen):], name)
	return false
}

// runCached runs an ASCII statement and leaves it prepared. The borrowedConn must be able to undo an error.
func (b *borrowedConn) runCached(name string, statement query.Statement) (x *exchange, err error) {
	cache := &b.r.cache
	prepared, evicted := cache.take(name)
	if prepared {
		x, err = b.do(statement.SQL, executeOwn(name, statement.Binding)...)
		// This server connection may lack it, or its result may have changed type.
		code := pgsql.Code(err)
		prepared = code != pgerrcode.InvalidSQLStatementName && code != pgerrcode.FeatureNotSupported
	}
	if !prepared {
		x, err = b.prepareAndRun(name, statement, evicted)
	}
	cache.entries = append(cache.entries, cachedStatement{name: name, prepared: err == nil})
	return x, err
}

func (b *borrowedConn) prepareAndRun(name string, statement query.Statement, evicted []string) (*exchange, error) {
	// Behind a pooler, statements outlive their sessions, and an eviction may reach another connection.
	if !b.r.direct && !statement.Reusable {
		surplus, err := b.runBare(query.Statement{SQL: surplusSQL})
		if err != nil {
			return nil, err
		}
		for _, row := range surplus.rows {
			evicted = append(evicted, string(row[0]))
		}
	}
	var messages []pgproto3.FrontendMessage
	for _, old := range append(evicted, name) {
		messages = append(messages, closeStatement(old))
	}
	messages = append(messages, &pgproto3.Parse{Name: name, Query: statement.SQL, ParameterOIDs: statement.ParamOIDs})
	return b.do(statement.SQL, append(messages, executeOwn(name, statement.Binding)...)...)
}

// runRecurring runs a rewritten query, and keeps it prepared from its second time on.
func (b *borrowedConn) runRecurring(statement query.Statement) (*exchange, error) {
	if !b.canUndo() || !isASCII(statement.SQL) || len(statement.SQL) > maxInspectedBytes/4 || mayNameTheDate(statement.SQL) {
		return b.run(statement)
	}
	// The server plans an EXPLAIN anew each time, so a probe would only push out a query.
	if word, _ := firstWord([]byte(statement.SQL)); isOneOf(word, "explain") {
		return b.run(statement)
	}
	name := cachedName(statement, b.literalSettings)
	if !b.r.cache.recurs(name) {
		return b.run(statement)
	}
	return b.runCached(name, statement)
}

// mayNameTheDate reports whether SQL could hold a literal whose meaning changes with time.
func mayNameTheDate(sql string) bool {
	folded := strings.ReplaceAll(foldASCII(sql), "now()", "")
	return slices.ContainsFunc([]string{"now", "today", "tomorrow", "yesterday", `\`}, func(word string) bool {
		return strings.Contains(folded, word)
	})
}
