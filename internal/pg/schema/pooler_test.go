package schema_test

import (
	"testing"

	"golang.org/x/sync/errgroup"

	"congressd/internal/pg/schema"
	"congressd/internal/testdb"
)

func TestInstallsThroughATransactionPooler(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	through := db.ThroughPooler(2)
	var installs errgroup.Group
	for range 5 {
		installs.Go(func() error { return up(t.Context(), through) })
	}
	if err := installs.Wait(); err != nil {
		t.Fatal(err)
	}
	if err := schema.Check(t.Context(), db.Conn); err != nil {
		t.Fatal(err)
	}
	if held := testdb.Value[int](db, `SELECT count(*) FROM pg_locks l JOIN pg_database d ON d.oid = l.database
		WHERE locktype = 'advisory' AND datname = current_database()`); held > 0 {
		t.Errorf("the pooler's connections still hold %d locks", held)
	}
}
