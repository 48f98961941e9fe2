package bench

import (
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
	return b.keep(kept, fresh)
}

// keep opens a database, which it first makes by renaming the one that fresh returns if there is none.
func (b *B) keep(name string, fresh func(*B) *DB) *DB {
	server := b.open(b.run.admin, b.run.admin)
	defer server.Close()
	if !hasDatabase(server, name) {
		db := fresh(b)
		db.Close()
		server.Exec(fmt.Sprintf("ALTER DATABASE %s RENAME TO %s", db.Name, name))
	}
	b.admitOwner(server)
	return b.openAsOwner(b.run.admin, name)
}
