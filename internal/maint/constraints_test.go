package maint_test

import (
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

// since makes a database on a server of at least the given major version.
func since(t *testing.T, version int, setup string) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	if testdb.Value[int](db, "SELECT current_setting('server_version_num')::int / 10000") < version {
		t.Skipf("needs PostgreSQL %d", version)
	}
	db.Exec(setup)
	return db
}

func requireRefusal(t *testing.T, db *testdb.DB, spec catalog.Spec, words string) {
	t.Helper()
	if _, _, err := maint.Create(t.Context(), db.Conn, spec, nil); err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("create gave %v, want an error with %q", err, words)
	}
}

func byG(joins ...string) catalog.Spec {
	return catalog.Spec{Table: "t", GroupBy: []string{"g"}, Size: "20%", Joins: joins}
}

const halfNull = `CREATE TABLE t (ref int UNIQUE, g int);
	INSERT INTO t SELECT CASE WHEN i > 500 THEN i END, i % 5 FROM generate_series(1, 1000) i;`

func TestUnvalidatedNotNullMakesNoKey(t *testing.T) {
	db := since(t, 18, halfNull+"ALTER TABLE t ADD CONSTRAINT required NOT NULL ref NOT VALID")
	f := create(t, db, byG())
	f.holds("SELECT count(*) > count(ref) FROM approx_t")
	f.follows("DELETE FROM t WHERE g = 1")
	keyed := byG()
	keyed.Name = "keyed"
	keyed.Key = []string{"ref"}
	requireRefusal(t, db, keyed, "is NULL in")

	f.follows("DELETE FROM t WHERE ref IS NULL", "ALTER TABLE t VALIDATE CONSTRAINT required")
	if f.refreshWith(maint.Policy{Full: true}); !f.s.Design.KeyEnforced {
		t.Fatal("the validated constraint makes no key")
	}
	f.Exec("ALTER TABLE t DROP CONSTRAINT required; INSERT INTO t VALUES (NULL, 1); ALTER TABLE t ADD NOT NULL ref NOT VALID")
	f.recovers("no constraint proves")
}

func TestNotNullOfAParentAlone(t *testing.T) {
	db := since(t, 18, `CREATE TABLE t (x int, g int NOT NULL, NOT NULL x NO INHERIT); CREATE TABLE child () INHERITS (t);
		INSERT INTO child SELECT NULL, i % 2 FROM generate_series(1, 100) i`)
	if columns := create(t, db, byG()).s.Design.Columns; columns[0].NotNull || !columns[1].NotNull {
		t.Errorf("columns are %+v, want only g never NULL", columns)
	}
}

func TestLostKeyIsNoticed(t *testing.T) {
	f := newFixture(t, halfNull+"DELETE FROM t WHERE ref IS NULL; ALTER TABLE t ALTER ref SET NOT NULL", byG())
	f.follows("CREATE UNIQUE INDEX ON t (ref); ALTER TABLE t DROP CONSTRAINT t_ref_key")
	f.Exec("ALTER TABLE t ALTER ref DROP NOT NULL; INSERT INTO t SELECT NULL, 1 FROM generate_series(1, 500)")
	f.recovers("no constraint proves")
	f.holds("SELECT count(*) > count(ref) FROM approx_t")
}

func TestDeferredKeyMayRepeatWithinATransaction(t *testing.T) {
	f := newFixture(t, `CREATE TABLE t (id int PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, g int, doc text);
		INSERT INTO t SELECT i, i % 3, (SELECT string_agg(md5(i || ' ' || j), '') FROM generate_series(1, 200) j) FROM generate_series(1, 200) i`, byG())
	f.follows("UPDATE t SET id = 201 - id", "UPDATE t SET id = id + 1 WHERE id % 2 = 1; UPDATE t SET id = id - 1 WHERE ctid IN (SELECT min(ctid) FROM t GROUP BY id)")
}

const prices = `CREATE TABLE price (sku int4range, valid daterange, band text, PRIMARY KEY (sku, valid WITHOUT OVERLAPS));
	INSERT INTO price VALUES ('[1,2)', '[2024-01-01,2025-01-01)', 'a');
	CREATE TABLE t (id int PRIMARY KEY, sku int4range, valid daterange, g int, FOREIGN KEY (sku, PERIOD valid) REFERENCES price (sku, PERIOD valid));
	INSERT INTO t SELECT i, '[1,2)', daterange(date '2024-01-01', date '2024-03-01' + i % 3), i % 2 FROM generate_series(1, 200) i`

func TestPeriodKeyIsNoEquality(t *testing.T) {
	db := since(t, 18, prices)
	requireRefusal(t, db, byG("price"), "PERIOD")
	f := create(t, db, byG("price AS p ON p.sku = t.sku AND p.valid = t.valid"))
	f.follows("UPDATE price SET band = 'b'", `WITH gone AS (DELETE FROM price RETURNING sku)
		INSERT INTO price SELECT sku, valid, 'c' FROM gone, unnest('{"[2024-01-01,2024-03-01)", "[2024-03-01,2025-01-01)"}'::daterange[]) AS valid`)
	f.holds("SELECT count(p_band) > 0 FROM approx_t")
}

func TestKeyWithoutOverlaps(t *testing.T) {
	db := since(t, 18, `CREATE TABLE t (sku int4range, valid int4range, g int, doc text, PRIMARY KEY (sku, valid WITHOUT OVERLAPS));
		INSERT INTO t SELECT int4range(0, i), '[1,2)', i % 3, (SELECT string_agg(md5(i || ' ' || j), '') FROM generate_series(1, 200) j)
		FROM generate_series(1, 200) i`)
	create(t, db, byG()).follows("UPDATE t SET g = g + 1", "DELETE FROM t WHERE g = 2")
}

const dangling = `CREATE TABLE d (id int PRIMARY KEY, name text); INSERT INTO d VALUES (0, 'a');
	CREATE TABLE t (g int, d_id int);`

func TestForeignKeyThatProvesNothing(t *testing.T) {
	const rows = "SELECT i % 2, i % 3 FROM generate_series(1, 300) i;"
	for name, c := range map[string]struct {
		version int
		setup   string
	}{
		"not valid":    {14, "INSERT INTO t " + rows + "ALTER TABLE t ADD FOREIGN KEY (d_id) REFERENCES d NOT VALID"},
		"not enforced": {18, "INSERT INTO t " + rows + "ALTER TABLE t ADD FOREIGN KEY (d_id) REFERENCES d NOT ENFORCED"},
		"of a parent":  {14, "ALTER TABLE t ADD FOREIGN KEY (d_id) REFERENCES d; CREATE TABLE child () INHERITS (t); INSERT INTO child " + rows},
	} {
		t.Run(name, func(t *testing.T) {
			create(t, since(t, c.version, dangling+c.setup), byG("d_id")).follows("INSERT INTO d VALUES (1, 'b')", "INSERT INTO d VALUES (2, 'c')")
		})
	}
}

func TestJoinNeedsAnIndexOfItsOwnEquality(t *testing.T) {
	db := since(t, 14, `CREATE TABLE d (name varchar(9), amount numeric); CREATE TABLE t AS SELECT 1 AS g, 'a'::text AS name, 1.0 AS amount;
		CREATE UNIQUE INDEX by_name ON d (name text_pattern_ops)`)
	f := create(t, db, byG("d ON d.name = t.name"))
	f.Exec("DROP INDEX by_name")
	if reason := f.staleReason(); !strings.Contains(reason, "many-to-one") {
		t.Errorf("stale reason is %q", reason)
	}

	db.NeedExtension("citext")
	db.Exec("CREATE EXTENSION citext; ALTER TABLE t ADD tag citext; CREATE TABLE folded (name citext); CREATE UNIQUE INDEX ON folded (name text_ops)")
	requireRefusal(t, db, byG("folded ON folded.name = t.tag"), "not many-to-one")
	db.Exec("CREATE UNIQUE INDEX ON folded (name)")
	f.beside("folded", func(spec *catalog.Spec) { spec.Joins = []string{"folded ON folded.name = t.tag"} })
}

func TestGeneratedColumnGetsAnotherExpression(t *testing.T) {
	for kind, words := range map[string]string{"VIRTUAL": "replaced", "STORED": "rewritten"} {
		t.Run(kind, func(t *testing.T) {
			f := create(t, since(t, 18, "CREATE TABLE t (id int PRIMARY KEY, g int GENERATED ALWAYS AS (id % 2) "+kind+
				"); INSERT INTO t SELECT generate_series(1, 200)"), byG())
			f.Exec("ALTER TABLE t ALTER g SET EXPRESSION AS (id % 3)")
			f.recovers(words)
		})
	}
}
