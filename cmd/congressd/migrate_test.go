package main_test

import (
	"os/exec"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

func TestMigrate(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	for _, step := range [][2]string{{"status", "pending"}, {"up", "is now at version"}, {"up", "is already at"}, {"status", "applied"}} {
		if got := db.MustRun("migrate", step[0]); !strings.Contains(got, step[1]) {
			t.Errorf("migrate %s printed %q", step[0], got)
		}
	}
	db.Exec("UPDATE congress.schema_migrations SET version = 999")
	for _, args := range [][]string{{"migrate"}, {"migrate", "status"}, {"status"}} {
		if got := db.Run(args...); got.Code != 1 || !strings.Contains(got.Stderr, "upgrade congressd") {
			t.Errorf("%v on a newer schema: %+v", args, got)
		}
	}
	for _, args := range [][]string{{"migrate", "down"}, {"migrate", "sql", "--from", "999"}} {
		if got := db.Run(args...); got.Code != 2 {
			t.Errorf("%v: %+v", args, got)
		}
	}
}

func TestMigrateSQLRunByAnAdministrator(t *testing.T) {
	db := applyOrders(t)
	psql := exec.CommandContext(t.Context(), testdb.Tool(t, "psql"), "-X", "-v", "ON_ERROR_STOP=1", db.AdminURL)
	psql.Stdin = strings.NewReader(db.MustRun("migrate", "sql"))
	if output, err := psql.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	applies(t, db, ordersSample+revenueView, "Created sample orders.\nCreated view revenue.\n")
	db.Exec("DELETE FROM orders WHERE id % 10 = 0")
	db.MustRun("refresh")
	db.MustRun("verify")
	holds(t, db, "round(sum(_sf)) = 2700 AND congress.sum_error((price, _gid)) > 0 FROM approx_orders")
	db.MustRun("drop", "orders")
}

// Under a publication of all tables, one with no replica identity refuses updates and deletes.
func TestEveryTableHasAReplicaIdentity(t *testing.T) {
	db := applyOrders(t)
	db.Exec("CREATE TABLE kinds (id int PRIMARY KEY, label text); CREATE TABLE keyless AS TABLE orders")
	db.MustRun("apply", "--config", savedAs(t, "c.yaml", ordersSample+`
  - {table: keyless, group_by: region, size: 5%, layout: integrated, one_pass: true}
  - {table: orders, name: joined, joins: kinds AS k ON k.id = kind, group_by: k.label, measures: price, size: 5%, strategy: optimal}
`+revenueView))
	type table struct {
		Name       string
		Identified bool
	}
	tables := testdb.Rows[table](db, `
		SELECT c.oid::regclass::text, c.relreplident = 'f' OR EXISTS (
			SELECT FROM pg_index i WHERE i.indrelid = c.oid AND (i.indisprimary AND c.relreplident = 'd' OR i.indisreplident))
		FROM pg_class c WHERE c.relkind IN ('r', 'p') AND c.relnamespace::regnamespace::text LIKE 'congress%'`)
	if len(tables) < 15 {
		t.Fatalf("found only %v", tables)
	}
	for _, table := range tables {
		if !table.Identified {
			t.Errorf("%s has no replica identity", table.Name)
		}
	}
}
