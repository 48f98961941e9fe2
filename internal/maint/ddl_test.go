package maint_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

// writeEveryWay needs no column but id.
const writeEveryWay = `INSERT INTO sales DEFAULT VALUES; INSERT INTO sales (id) SELECT max(id) + 9000 + i FROM sales, generate_series(1, 3) i GROUP BY i;
	UPDATE sales SET id = -id WHERE id = (SELECT max(id) FROM sales); DELETE FROM sales WHERE id IN (SELECT id FROM sales LIMIT 20)`

func TestHarmlessDDLLeavesTheSampleCurrent(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.follows(
		"ALTER TABLE sales ADD note text DEFAULT 'x'; "+writeEveryWay,
		"ALTER TABLE sales ALTER note TYPE varchar(3) USING 'y'; "+writeEveryWay,
		"ALTER TABLE sales DROP note; "+writeEveryWay,
		"ALTER TABLE sales ALTER kind SET DEFAULT 1, ALTER region SET STATISTICS 500; GRANT SELECT (amount) ON sales TO PUBLIC",
		"VACUUM FULL sales",
		"CREATE INDEX CONCURRENTLY ON sales (kind)",
		"ALTER TABLE sales RENAME TO old; DELETE FROM old WHERE id % 3 = 0",
		"CREATE SCHEMA moved; ALTER TABLE old SET SCHEMA moved; DELETE FROM moved.old WHERE id % 10 > 0")
}

func TestDDLNeverBreaksWritesAndIsNoticed(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	writer := f.Session()
	for _, c := range []struct{ ddl, reason string }{
		{"ALTER TABLE sales RENAME region TO area", "renamed"},
		{"ALTER TABLE sales ALTER kind TYPE text", "retyped"},
		{"ALTER TABLE sales ALTER amount TYPE numeric USING amount * 2", "rewritten"},
		{"ALTER TABLE sales DROP amount, ADD amount numeric DEFAULT 5", "replaced"},
		{"ALTER TABLE sales RENAME area TO x; ALTER TABLE sales RENAME kind TO area; ALTER TABLE sales RENAME x TO kind", "replaced"},
		{"ALTER TABLE sales RENAME area TO x; " + writeEveryWay + "; ALTER TABLE sales RENAME x TO area", "could not be queued"},
		{"ALTER TABLE sales DROP amount", "dropped"},
		{"ALTER TABLE sales DISABLE TRIGGER USER", "disabled"},
		{"ALTER TABLE sales DISABLE TRIGGER CAPTURE_delete; DELETE FROM sales WHERE id < 500; ALTER TABLE sales ENABLE TRIGGER CAPTURE_delete", "for a time"},
		{"ALTER TABLE sales ENABLE TRIGGER USER", "disabled"},
		{"DROP TRIGGER CAPTURE_update ON sales", "missing"},
		{"DROP TABLE CAPTURE.queue CASCADE", "could not be queued"},
		{"DROP SEQUENCE CAPTURE.queued, CAPTURE.halted", "could not be queued"},
		{"CREATE TABLE child () INHERITS (sales); INSERT INTO child (id) VALUES (0)", "child table"},
		{"ALTER TABLE sales RENAME kind TO sort", "renamed"},
		{"ALTER TABLE sales ALTER area TYPE json USING to_json(area); " + writeEveryWay + "; ALTER TABLE sales ALTER area TYPE text", "could not be queued"},
	} {
		t.Log(c.ddl)
		writer.Exec(writeEveryWay) // So that the writer holds plans from before the DDL.
		writer.Exec(f.named(c.ddl))
		writer.Exec(writeEveryWay)
		f.recovers(c.reason)
		writer.Exec(writeEveryWay)
		f.follows("SELECT")
	}
}

func TestSampleThatCannotBeRebuiltStaysStale(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	for ddl, want := range map[string]string{
		"ALTER TABLE sales DROP region; " + writeEveryWay: "region",
		"ALTER TABLE sales ENABLE ROW LEVEL SECURITY":     "row-level security",
		"DROP TABLE sales": "congressd drop sales",
	} {
		t.Run(want, func(t *testing.T) {
			f := newFixture(t, sales, salesSpec())
			f.Exec(ddl)
			_, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true})
			if err == nil || !strings.Contains(err.Error(), want) || f.staleReason() == "" {
				t.Errorf("got %v and stale reason %q, want an error with %q", err, f.staleReason(), want)
			}
			if err := maint.Drop(t.Context(), f.Conn, f.s, false); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestRowSecurityAddedLaterHidesTheSample(t *testing.T) {
	f := newFixture(t, sales+"; GRANT SELECT ON sales TO PUBLIC", salesSpec())
	reader := f.NewRole()
	f.Exec(addSales(7))
	if got := testdb.Value[int64](reader, "SELECT backlog FROM congress.status WHERE state = 'ready'"); got != 7 {
		t.Errorf("a reader sees a backlog of %d, want 7", got)
	}
	f.Exec("ALTER TABLE sales ENABLE ROW LEVEL SECURITY")
	reader.Fails("SELECT count(*) FROM approx_sales")
	if got := testdb.Value[int64](reader, "SELECT (SELECT count(*) FROM congress.status) + count(*) FROM congress_1.lag"); got != 0 {
		t.Error("the reader still sees the sample's counts")
	}
}

func TestSampleOfARoleThatDidNotInstallTheSchema(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.NewRole()
	installer := db.NewRole()
	db.Exec(sales + "; GRANT SELECT ON sales TO PUBLIC; GRANT CREATE ON DATABASE " + db.Name + " TO " + installer.Role)
	installer.MustRun("migrate")
	f := create(t, db, salesSpec())
	f.Exec(addSales(70))
	if got := testdb.Value[int64](db.Admin(), "SELECT backlog FROM congress.status WHERE state = 'ready'"); got != 70 {
		t.Errorf("a superuser sees a backlog of %d, want 70", got)
	}
	f.follows("SELECT")
	f.Exec("TRUNCATE sales")
	f.recovers("truncated")
}

func TestChangedFunctionOrKeyLabelIsNoticed(t *testing.T) {
	f := newFixture(t, `
		CREATE FUNCTION bucket(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % 2';
		CREATE TYPE side AS ENUM ('buy', 'sell');
		CREATE TABLE t AS SELECT i AS id, 'buy'::side AS side FROM generate_series(1, 500) i;
		ALTER TABLE t ADD PRIMARY KEY (side, id)`, catalog.Spec{Table: "t", GroupBy: []string{"bucket(id)"}, Size: "20"})
	f.follows("ALTER TYPE side ADD VALUE 'hold'", "CREATE OR REPLACE FUNCTION bucket(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % 2'")
	f.Exec("CREATE OR REPLACE FUNCTION bucket(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % 3'")
	f.recovers("replaced")
	f.Exec("ALTER TYPE side RENAME VALUE 'buy' TO 'bid'")
	f.recovers("replaced")
}

func TestTableThatBecomesAPartition(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.Exec(`CREATE TABLE everything (LIKE sales) PARTITION BY RANGE (id); ALTER TABLE sales ALTER id DROP IDENTITY;
		ALTER TABLE everything ATTACH PARTITION sales DEFAULT; DELETE FROM everything WHERE id < 100`)
	f.recovers("partitions")
	f.follows("DELETE FROM everything WHERE id < 500", "DELETE FROM sales WHERE id < 900")
}

// addShard makes the foreign server "shard", which leads back to the same database.
func addShard(t *testing.T, db *testdb.DB) {
	t.Helper()
	server, err := url.Parse(db.AdminURL)
	if err != nil {
		t.Fatal(err)
	}
	password, _ := server.User.Password()
	db.Admin().Exec(fmt.Sprintf(`CREATE EXTENSION postgres_fdw;
		CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '%s', port '%s', dbname '%s');
		CREATE USER MAPPING FOR PUBLIC SERVER shard OPTIONS (user '%s', password '%s', password_required 'false');
		GRANT USAGE ON FOREIGN SERVER shard TO PUBLIC`, server.Hostname(), server.Port(), db.Name, server.User.Username(), password))
}

func TestForeignChildAddedLater(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	addShard(t, f.DB)
	f.Exec(`CREATE TABLE archive AS SELECT * FROM sales WHERE id <= 10; UPDATE archive SET id = -id;
		CREATE FOREIGN TABLE remote () INHERITS (sales) SERVER shard OPTIONS (table_name 'archive');
		` + addSales(5) + "; UPDATE ONLY sales SET kind = 1 WHERE id < 20")
	f.recovers("inheritance")
	if f.s.Design.Maintenance != catalog.Manual {
		t.Errorf("maintenance is %s", f.s.Design.Maintenance)
	}
	f.Exec("UPDATE sales SET kind = 1 WHERE id < 0; DELETE FROM sales WHERE id = -1")
}

func TestForeignPartitionAttachedLater(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(keyless + addSales(1500))
	f := create(t, db, salesSpec())
	addShard(t, db)
	db.Exec("CREATE FOREIGN TABLE remote PARTITION OF sales FOR VALUES IN (9) SERVER shard OPTIONS (table_name 'loose')")

	const write = "INSERT INTO sales (region, kind) VALUES ('r1', 9), ('r1', 0); UPDATE sales SET amount = 2 WHERE kind = 9; DELETE FROM sales WHERE id = -1"
	db.Exec(write)
	f.recovers("partition")
	if triggers := f.count("SELECT count(*) FROM pg_trigger WHERE tgname ~ '^congress'"); f.s.Design.Maintenance != catalog.Manual || triggers != 0 {
		t.Errorf("maintenance is %s, with %d triggers", f.s.Design.Maintenance, triggers)
	}
	db.Exec(write)
	f.refreshWith(maint.Policy{Eager: true, Early: true})
	f.verify()
}

func TestRedefinition(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, sales, salesSpec())
	redefine := func(change func(*catalog.Spec)) (err error) {
		spec := f.s.Spec
		change(&spec)
		f.Exec(addSales(10))
		f.s, _, err = maint.Rebuild(t.Context(), f.Conn, f.s, spec, sample.Options{Strict: true})
		return err
	}
	if redefine(func(s *catalog.Spec) { s.Columns, s.Size = []string{"kind"}, "3" }) == nil {
		t.Fatal("three rows covered thirty groups")
	}
	f.follows("UPDATE sales SET amount = 0")
	for _, change := range []func(*catalog.Spec){
		func(s *catalog.Spec) { s.Columns, s.GroupBy = []string{"kind"}, []string{"region"} },
		func(s *catalog.Spec) { s.Maintenance = catalog.Manual },
		func(s *catalog.Spec) { s.Maintenance = catalog.Live },
	} {
		if err := redefine(change); err != nil {
			t.Fatal(err)
		}
		if live := f.count("SELECT count(*) FROM pg_trigger WHERE tgname ~ '^congress'") > 0; live != (f.s.Design.Maintenance == catalog.Live) {
			t.Errorf("a %s sample has triggers: %t", f.s.Design.Maintenance, live)
		}
		f.verify()
	}
	f.follows(addSales(100))
}
