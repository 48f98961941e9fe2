package routines_test

import (
	"fmt"
	"testing"

	"congressd/internal/testdb"
)

const (
	salaryColumns = "(id int PRIMARY KEY, team text, pay int)"
	secret        = "skunkworks"
)

// The servers are new, so that the second has not yet passed the OID that the first gave the table.
func TestASampleOfADroppedTableStaysClosedAfterARestore(t *testing.T) {
	t.Parallel()
	newDumpable(t)
	db := testdb.Private(t)
	db.Exec("CREATE TABLE first (); CREATE TABLE salaries " + salaryColumns + "; GRANT SELECT ON salaries TO PUBLIC")
	db.Exec("INSERT INTO salaries SELECT i, $1::text || i % 3, i FROM generate_series(1, 600) i", secret)
	db.MustRun("create", "salaries", "--group-by", "team", "--size", "10%", "--measure", "pay")
	db.MustRun("view", "create", "payroll", "SELECT team, sum(pay) AS pay FROM salaries GROUP BY team")
	if len(leaks(t, db.NewRole())) == 0 {
		t.Fatal("the search misses even what a reader of the table may see")
	}
	oid := testdb.Value[uint32](db, "SELECT 'salaries'::regclass::oid")
	db.Exec("DROP TABLE salaries")
	archive := dump(t, db.Admin())

	restored := testdb.Private(t)
	createWithOID(t, restored, "notices", oid)
	restored.Exec("GRANT SELECT ON notices TO PUBLIC")
	restore(t, restored, archive, "--no-owner")
	stranger := restored.NewRole()
	checkClosed := func(when string) {
		t.Helper()
		if open := leaks(t, stranger); len(open) > 0 {
			t.Errorf("%s, a stranger reads the dropped table's values in %q", when, open)
		}
	}
	checkClosed("when another table has its OID")
	restored.Run("refresh") // It may well complain of the missing table.
	checkClosed("after a refresh")
	restored.Exec("CREATE TABLE salaries " + salaryColumns + "; GRANT SELECT ON salaries TO PUBLIC")
	checkClosed("when another table has its name")
}

// createWithOID uses up OIDs on large objects until the next is the one wanted.
func createWithOID(t *testing.T, db *testdb.DB, table string, oid uint32) {
	t.Helper()
	last := testdb.Value[uint32](db, "SELECT lo_create(0)")
	db.Exec("SELECT lo_create(0) FROM generate_series($1::bigint + 1, $2::bigint - 1)", last, oid)
	db.Exec("CREATE TABLE " + table + " " + salaryColumns)
	if got := testdb.Value[uint32](db, "SELECT $1::text::regclass::oid", table); got != oid {
		t.Fatalf("the table got the OID %d, not %d", got, oid)
	}
}

// leaks returns congressd's tables and views in which the role can read the secret.
func leaks(t *testing.T, db *testdb.DB) []string {
	t.Helper()
	var open []string
	for _, relation := range testdb.Values[string](db, `SELECT oid::regclass::text FROM pg_class
		WHERE relkind IN ('r', 'p', 'v', 'm') AND (relnamespace::regnamespace::text ~ '^congress' OR relname ~ '^approx_')
		AND has_table_privilege(oid, 'SELECT')`) {
		if ask(t, db, fmt.Sprintf("SELECT count(*) FROM %s whole_row WHERE whole_row::text ~ '%s'", relation, secret)).value > 0 {
			open = append(open, relation)
		}
	}
	return open
}
