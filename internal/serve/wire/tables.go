package wire

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query"
	"congressd/sql"
)

const (
	// noticeDelay is how long a new sample may go unused, and so the least time between two lookups
	// on behalf of queries that no sample concerns.
	noticeDelay = 50 * time.Millisecond
	// forgetDelay is how long the name of a table that has lost its sample may cost a closer look.
	forgetDelay = time.Minute
)

var (
	installedSQL = sql.Text("serve/wire/installed.sql")
	tablesSQL    = sql.Text("serve/wire/tables.sql")
)

// sampledTables holds the names of the tables with a sample, so that aggregates of other tables
// are not even parsed. The sessions of one login share it. It is only a filter: whether a sample
// answers is decided anew for each execution.
type sampledTables struct {
	sessions int // guarded by the sessionList
	views    sampledViews

	mu sync.Mutex
	// names are folded to lower case. They add up, as sessions may see more or less after SET ROLE.
	names            []string
	checked, cleared time.Time
}

// mentioned reports whether text holds one of the names or that of a view on them, and whether that
// can be relied on.
func (t *sampledTables) mentioned(text string) (found, sure bool) {
	if views := &t.views.known().all; !views.isEmpty() && views.mentionedIn([]byte(text)) {
		return true, true
	}
	t.mu.Lock()
	names := t.names
	age := time.Since(t.checked)
	t.mu.Unlock()
	if len(names) > 0 {
		text = foldASCII(text)
		found = slices.ContainsFunc(names, func(name string) bool { return containsWord(text, name) })
	}
	return found, age < noticeDelay || found && age < forgetDelay
}

// refresh looks the names up. Failing that it finds none, and the borrowedConn knows what went wrong.
func (t *sampledTables) refresh(b *borrowedConn) {
	began := time.Now()
	x, err := b.runBare(query.Statement{SQL: installedSQL})
	if err == nil && len(x.rows) > 0 {
		x, err = b.run(query.Statement{SQL: tablesSQL, Binding: query.Binding{ResultFormats: []int16{pgtype.BinaryFormatCode}}})
	}
	if err != nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.cleared) > forgetDelay {
		t.names = nil
		t.cleared = began
	}
	names := slices.Clone(t.names)
	for _, row := range x.rows {
		names = append(names, spelling(string(row[0])))
	}
	slices.Sort(names)
	t.names = slices.Compact(names)
	t.checked = began
}

// mentionsSample reports whether text may name a sampled table.
func (b *borrowedConn) mentionsSample(text string) bool {
	found, sure := b.r.tables.mentioned(text)
	if !sure {
		b.r.tables.refresh(b)
		found, _ = b.r.tables.mentioned(text)
	}
	return found
}

// rulesOut reports whether text surely names no sampled table, without asking the server.
func (t *sampledTables) rulesOut(text string) bool {
	found, sure := t.mentioned(text)
	return sure && !found
}

// foldASCII folds as the server folds an unquoted name.
func foldASCII(text string) string {
	folded := []byte(text)
	for i, b := range folded {
		folded[i] = lowerASCII(b)
	}
	return string(folded)
}

func containsWord(text, word string) bool {
	for from := 0; ; from++ {
		at := strings.Index(text[from:], word)
		if at < 0 {
			return false
		}
		from += at
		if end := from + len(word); (from == 0 || !isWordByte(text[from-1])) && (end == len(text) || !isWordByte(text[end])) {
			return true
		}
	}
}
