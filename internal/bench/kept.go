package bench

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"slices"
)

// Kept returns the database congress_bench_kept_<name>, with all that earlier suites, and with --db
// earlier runs, have left in it. If there is none, or under --rebuild, it keeps the one that fresh returns.
func (b *B) Kept(name string, fresh func(*B) *DB) *DB {
	kept := "congress_bench_kept_" + name
	if b.run.options.Rebuild && !slices.Contains(b.run.rebuilt, kept) {
		b.dropDatabase(kept)
		b.run.rebuilt = append(b.run.rebuilt, kept)
	}
	server := b.open(b.run.admin, b.run.admin)
	defer server.Close()
	if !hasDatabase(server, kept) {
		db := fresh(b)
		db.Exec("CREATE TABLE remembered (key text PRIMARY KEY, value bytea NOT NULL)")
		db.Close()
		server.Exec(fmt.Sprintf("ALTER DATABASE %s RENAME TO %s", db.Name, kept))
	}
	b.admitOwner(server)
	return b.openAsOwner(b.run.admin, kept)
}

// Remember returns what compute returned for this key before, in a database from [B.Kept].
// Put whatever changes the value into the key. Only exported fields are stored.
func Remember[T any](db *DB, key string, compute func() T) T {
	var value T
	if stored := Value[[]byte](db, "SELECT (SELECT value FROM remembered WHERE key = md5($1))", key); stored != nil {
		db.b.Check(gob.NewDecoder(bytes.NewReader(stored)).Decode(&value))
		return value
	}
	value = compute()
	var encoded bytes.Buffer
	db.b.Check(gob.NewEncoder(&encoded).Encode(value))
	db.Exec("INSERT INTO remembered VALUES (md5($1), $2) ON CONFLICT DO NOTHING", key, encoded.Bytes())
	return value
}
