package wire

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/query"
)

const (
	// maxKept bounds the statements that stay prepared for a session, since each plan of a rewritten
	// query costs the server about a megabyte. The lookups, used every time, take four places.
	maxKept = 12
	// maxSeen is how far back a session remembers the queries that ran only once.
	maxSeen = 64
)

var keySeed = maphash.MakeSeed()

// keptStatements are the port's statements that stay prepared on a session's server connection.
// Planning a rewritten query takes a good part of the time of running it, and dashboards repeat
// theirs. Only plans are kept, never answers, and the server replans when a sample changes.
type keptStatements struct {
	// entries has the one used longest ago first.
	entries []keptStatement
	seen    []uint64
	// deallocated is the ledger's count when they were prepared.
	deallocated uint64
}

type keptStatement struct{ key, name string }

// take removes the statement with a key. If there is none, it frees a name for it.
func (k *keptStatements) take(key string) (name string, prepared bool) {
	at := slices.IndexFunc(k.entries, func(entry keptStatement) bool { return entry.key == key })
	if at < 0 && len(k.entries) < maxKept {
		return "congressd:" + strconv.Itoa(len(k.entries)), false
	}
	prepared, at = at >= 0, max(at, 0)
	name = k.entries[at].name
	k.entries = slices.Delete(k.entries, at, at+1)
	return name, prepared
}

// recurs reports whether a key has come up lately.
func (k *keptStatements) recurs(key string) bool {
	hash := maphash.String(keySeed, key)
	if slices.Contains(k.seen, hash) {
		return true
	}
	k.seen = append(k.seen[max(0, len(k.seen)+1-maxSeen):], hash)
	return false
}

// runKept runs a statement in the client's encoding, and leaves it prepared under a key.
func (l *loan) runKept(key string, statement query.Statement) (x *exchange, err error) {
	kept := &l.r.kept
	name, prepared := kept.take(key)
	if prepared {
		x, err = l.do(statement.SQL, executeOwn(name, statement.Binding)...)
		// The client may have dropped it where the ledger cannot see, or its result may have changed type.
		prepared = err == nil || l.refused == nil || l.refused.Code != pgerrcode.InvalidSQLStatementName && l.refused.Code != pgerrcode.FeatureNotSupported
	}
	if !prepared {
		parse := &pgproto3.Parse{Name: name, Query: statement.SQL, ParameterOIDs: statement.ParamOIDs}
		x, err = l.do(statement.SQL, append([]pgproto3.FrontendMessage{closeStatement(name), parse}, executeOwn(name, statement.Binding)...)...)
	}
	if err != nil {
		key = ""
	}
	kept.entries = append(kept.entries, keptStatement{key, name})
	return x, err
}

// runRecurring runs a rewritten query, and keeps it prepared from its second time on.
func (l *loan) runRecurring(statement query.Statement) (*exchange, error) {
	// The server reads a literal once, when it prepares a statement.
	key := fmt.Sprint(l.literalSettings, statement.ParamOIDs, statement.SQL)
	if !l.canUndo() || !isASCII(statement.SQL) || len(statement.SQL) > maxInspectedBytes/4 ||
		mayNameTheDate(statement.SQL) || !l.r.kept.recurs(key) {
		return l.run(statement)
	}
	return l.runKept(key, statement)
}

// mayNameTheDate reports whether SQL could hold a literal whose meaning changes with time.
func mayNameTheDate(sql string) bool {
	folded := strings.ReplaceAll(foldASCII(sql), "now()", "")
	return slices.ContainsFunc([]string{"now", "today", "tomorrow", "yesterday", `\`}, func(word string) bool {
		return strings.Contains(folded, word)
	})
}
