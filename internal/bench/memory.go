package bench

import (
	"bytes"
	"encoding/gob"
)

// Memory holds computed values in the database congress_bench_memory. Like the loaded tables, it
// outlasts a run with --db, and --rebuild too.
type Memory struct{ db *DB }

// Memory opens the server's memory.
func (b *B) Memory() Memory {
	return Memory{b.keep("congress_bench_memory", func(b *B) *DB {
		db := b.Empty()
		db.Exec("CREATE TABLE remembered (key text PRIMARY KEY, value bytea NOT NULL)")
		return db
	})}
}

// Remember returns what compute returned for this key before. Put whatever changes the value into
// the key. Only exported fields are stored.
func Remember[T any](m Memory, key string, compute func() T) T {
	var value T
	if stored := Value[[]byte](m.db, "SELECT (SELECT value FROM remembered WHERE key = md5($1))", key); stored != nil {
		m.db.b.Check(gob.NewDecoder(bytes.NewReader(stored)).Decode(&value))
		return value
	}
	value = compute()
	var encoded bytes.Buffer
	m.db.b.Check(gob.NewEncoder(&encoded).Encode(value))
	m.db.Exec("INSERT INTO remembered VALUES (md5($1), $2) ON CONFLICT DO NOTHING", key, encoded.Bytes())
	return value
}
