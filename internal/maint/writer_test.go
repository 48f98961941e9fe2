package maint_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"congressd/internal/maint"
	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/sample/design"
	"congressd/internal/testdb"
)

func TestAnyColumnTypeAndAnyName(t *testing.T) {
	const table = `"Odd $$ 'Table'"`
	f := newFixture(t, `
		CREATE TYPE mood AS ENUM ('up', 'down');
		CREATE TYPE pair AS (a int, b text);
		CREATE DOMAIN positive AS int NOT NULL CHECK (VALUE > 0);
		CREATE TABLE `+table+` ("Id" serial PRIMARY KEY, "Cost $$ \ ""x""" money, doc json, at point, tags text[], mood mood,
			pair pair, n positive, entry varchar(9), size int, _added int, "_r" int, new bool, found bool, body text,
			twice int GENERATED ALWAYS AS (size * 2) STORED)`,
		catalog.Spec{Name: "odd", Table: table, GroupBy: []string{`mood, tags, "Cost $$ \ ""x"""`}, Size: "50%"})
	insert := `INSERT INTO ` + table + ` ("Cost $$ \ ""x""", doc, at, tags, mood, pair, n, entry, size, body)
		SELECT (i %% 2)::money, '{"a": 1}', point(i, i), (ARRAY['{}', '{a}', NULL])[i %% 3 + 1]::text[], 'up', ROW(NULL, NULL)::pair, i, 'e', i,
		       CASE WHEN i = 1 THEN (SELECT string_agg(md5(j::text), '') FROM generate_series(1, 9000) j) END
		FROM generate_series(1, %d) i`
	f.follows(fmt.Sprintf(insert, 1), fmt.Sprintf(insert, 200),
		`UPDATE `+table+` SET doc = '{"a":  1}'`, `UPDATE `+table+` SET mood = 'down' WHERE "Id" = 1`,
		`DELETE FROM `+table+` WHERE "Id" < 90`)
}

func TestAwkwardNamesInASynopsisAndItsPartitions(t *testing.T) {
	t.Parallel()
	name := func(start string) string {
		return pgsql.Ident(pgsql.Clip(start + " %s %I ' \" $$ \\ \n;--" + strings.Repeat("é", 40)))
	}
	schema, id, group := name("s"), name("i"), name("g")
	table, dimension := schema+"."+name("t"), schema+"."+name("d")
	db := testdb.New(t)
	db.Exec("CREATE SCHEMA " + schema + "; CREATE TABLE " + dimension + " (" + id + " int PRIMARY KEY, " + group + " int);" +
		"CREATE TABLE " + table + " (" + id + " int PRIMARY KEY, " + group + " int REFERENCES " + dimension + ") PARTITION BY RANGE (" + id + ");" +
		"INSERT INTO " + dimension + " VALUES (0, 0), (1, 1)")
	plain := create(t, db, catalog.Spec{Name: name("p"), Table: table, GroupBy: []string{group}, Size: "20"})
	db.Exec("CREATE TABLE " + schema + "." + name("part") + " PARTITION OF " + table + " DEFAULT")
	plain.follows("INSERT INTO " + table + " SELECT i, i % 2 FROM generate_series(1, 200) i")
	joined := create(t, db, catalog.Spec{Name: name("j"), Table: table, Joins: []string{group + " AS d"}, GroupBy: []string{"d." + group}, Size: "20"})
	joined.follows("UPDATE "+dimension+" SET "+group+" = 7", "DELETE FROM "+table+" WHERE "+id+" < 150")
	plain.follows("SELECT")
	if err := maint.Drop(t.Context(), db.Conn, joined.s, false); err != nil {
		t.Error(err)
	}
}

func TestWritersNeedNoGrantsAndKeepTheirSearchPath(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	writer := db.NewRole()
	db.Admin().Exec("CREATE SCHEMA ext; GRANT USAGE ON SCHEMA ext TO PUBLIC; CREATE EXTENSION citext SCHEMA ext")
	db.Exec(`ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ` + writer.Role + `; ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO ` + writer.Role + `;
		CREATE TABLE t (id serial PRIMARY KEY, name ext.citext); INSERT INTO t (name) VALUES ('Ann')`)
	f := create(t, db, catalog.Spec{Table: "t", GroupBy: []string{"name"}, Size: "10"})

	writer.Exec("SET search_path = ''; INSERT INTO public.t (name) VALUES ('ANN'), ('ann'); UPDATE public.t SET name = 'aNN' WHERE id = 1")
	f.follows("SELECT")
	if got := f.count("SELECT strata FROM congress.status"); got != 1 {
		t.Errorf("spellings of one citext value made %d strata", got)
	}
	for _, forbidden := range []string{
		"SELECT FROM congress_capture_1.queue", "INSERT INTO congress_capture_1.queue (size) VALUES (1)", "SELECT congress_capture_1.halt(1, 0)",
		"SELECT setval('congress_capture_1.halted', 0)", "INSERT INTO congress.stored_truncations VALUES (1)", "TRUNCATE congress.stored_sources",
		"CREATE TEMP TABLE mine (id int, name ext.citext); CREATE TRIGGER x AFTER INSERT ON mine FOR EACH ROW EXECUTE FUNCTION congress_capture_1.on_row()",
	} {
		if err := writer.Fails(forbidden); err.Code != "42501" {
			t.Errorf("%s: got %v, want permission denied", forbidden, err)
		}
	}
}

func TestCaptureLeavesTheWritersSessionAlone(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.Exec("SELECT setseed(0.5)")
	want := testdb.Value[float64](f.DB, "SELECT random()")
	f.Exec("BEGIN; SELECT setseed(0.5)")
	first := f.count("SELECT pg_current_xact_id()::text::bigint")
	for i := range 100 {
		f.Exec(addSales(1 + i%3))
	}
	if got := testdb.Value[float64](f.DB, "SELECT random()"); got != want {
		t.Error("capture drew from the session's random numbers")
	}
	if got, id := f.count("SELECT lastval()"), f.count("SELECT max(id) FROM sales"); got != id {
		t.Errorf("lastval() is %d after inserting id %d", got, id)
	}
	if got := testdb.Values[int64](f.DB, "SELECT DISTINCT xmin::text::bigint FROM congress_capture_1.queue"); len(got) != 1 || got[0] != first%(1<<32) {
		t.Errorf("the queue was written by transactions %v, want only the writer's own %d", got, first)
	}
	f.Exec("COMMIT")
}

func TestCaptureCausesNoSerializationFailure(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	a, b := f.Session(), f.Session()
	for _, level := range []string{"REPEATABLE READ", "SERIALIZABLE"} {
		for _, session := range []*testdb.DB{a, b} {
			session.Exec("BEGIN ISOLATION LEVEL " + level + "; " + addSales(1))
		}
		f.follows(addSales(500))
		f.refreshWith(maint.Policy{Full: true})
		for _, session := range []*testdb.DB{a, b} {
			session.Exec(addSales(3))
		}
		a.Exec("COMMIT")
		b.Exec("COMMIT")
		f.follows("SELECT")
	}
}

func TestSnapshotOlderThanTheSampleCanWrite(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(sales)
	old := db.Session()
	old.Exec("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT 1")
	f := create(t, db, salesSpec())
	old.Exec(addSales(5) + "; TRUNCATE sales; COMMIT")
	f.recovers("truncated")
}

func TestUpdateOfAnUnsampledColumnQueuesNothing(t *testing.T) {
	spec := salesSpec()
	spec.Columns = []string{"kind"}
	f := newFixture(t, sales, spec)
	f.Exec("INSERT INTO sales DEFAULT VALUES")
	for range 50 {
		f.Exec("UPDATE sales SET amount = amount + 1 WHERE id = 1")
	}
	// About one statement in 128 takes the long way, which does not compare.
	if got := f.backlog(); got > 15 {
		t.Errorf("%d rows were queued", got)
	}
}

func TestWideRowsAreQueuedInBoundedEntries(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, "CREATE TABLE t (id int PRIMARY KEY, g int, body text)", catalog.Spec{Table: "t", GroupBy: []string{"g"}, Size: "10"})
	f.Exec("INSERT INTO t SELECT i, 0, repeat('x', 50000) FROM generate_series(1, 300) i")
	if got := f.count("SELECT max(length(coalesce(added, packed_added)::text))::bigint FROM congress_capture_1.queue"); got > 2<<20 {
		t.Errorf("one entry holds %d bytes", got)
	}
	f.follows("SELECT")
}

func TestBulkWritesAreCompressedOnlyWithLZ4(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	const setting = "FROM pg_settings WHERE name = 'default_toast_compression'"
	want := testdb.Value[string](f.DB, "SELECT CASE WHEN 'lz4' = ANY (enumvals) THEN 'lz4' ELSE '' END "+setting)
	f.Exec("BEGIN; SET LOCAL default_toast_compression = pglz; " + addSales(5000) + "; DELETE FROM sales WHERE id % 2 = 0")
	if got := testdb.Value[string](f.DB, "SELECT setting "+setting); got != "pglz" {
		t.Errorf("capture left the writer with %s", got)
	}
	f.Exec("COMMIT")
	if got := testdb.Value[string](f.DB, `SELECT coalesce(string_agg(DISTINCT method, ' '), '') FROM congress_capture_1.queue,
		pg_column_compression(coalesce(removed, added, packed_removed, packed_added)) AS method`); got != want {
		t.Errorf("entries are compressed with %q, want %q", got, want)
	}
	f.follows("SELECT")
}

func TestTruncateIsOrderedWithOtherChanges(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.follows("BEGIN; TRUNCATE sales; ROLLBACK")
	f.Exec(addSales(100) + "; TRUNCATE sales; " + addSales(700))
	f.recovers("truncated")
	f.follows(addSales(50))
	if got := f.count("SELECT population FROM congress.status"); got != 750 {
		t.Errorf("the sample counts %d rows, want 750", got)
	}
}

func TestRowsCommittedDuringABuildAreCountedOnce(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(sales)
	writer := db.Session()
	writer.Exec("SET lock_timeout = '5s'")
	write := func(string) {
		writer.Exec(addSales(40) + "; DELETE FROM sales WHERE id IN (SELECT min(id) FROM sales)")
	}
	s, _, err := maint.Create(t.Context(), db.Conn, salesSpec(), write)
	if err != nil {
		t.Fatal(err)
	}
	f := &fixture{db, t, s}
	if f.backlog() == 0 {
		t.Fatal("nothing was written during the build")
	}
	if f.s, _, err = maint.Rebuild(t.Context(), db.Conn, s, s.Spec, sample.Options{Progress: write}); err != nil {
		t.Fatal(err)
	}
	f.follows("SELECT")
}

func TestInstallingTriggersDoesNotHoldWritersBack(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(sales)
	long, writer, conn := db.Session(), db.Session(), db.Connect()
	long.Exec("BEGIN; " + addSales(10))
	done := make(chan error, 1)
	go func() {
		_, _, err := maint.Create(t.Context(), conn, salesSpec(), nil)
		done <- err
	}()
	testdb.Eventually(t, "create waits for the table", func() bool {
		return testdb.Value[bool](db, "SELECT EXISTS (SELECT FROM pg_locks WHERE relation = 'sales'::regclass AND NOT granted)")
	})
	writer.Exec("SET lock_timeout = '5s'; " + addSales(10))
	long.Exec("COMMIT")
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	db.MustRun("verify", "sales")
}

func TestNewTriggersNeedNoReaderToFinish(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.Exec(f.named("ALTER TABLE sales DISABLE TRIGGER CAPTURE_delete"))
	dump := f.Session()
	dump.Exec(f.named("BEGIN; LOCK TABLE sales, CAPTURE.queue IN ACCESS SHARE MODE"))
	f.recovers("disabled")
	f.follows(addSales(50) + "; DELETE FROM sales WHERE id < 100")
	const old = "FROM pg_trigger WHERE starts_with(tgname, 'congress_capture_1_')"
	f.holds("SELECT bool_and(tgenabled = 'D' AND tgoldtable IS NULL AND tgnewtable IS NULL) " + old)

	dump.Exec("COMMIT")
	if done, err := maint.Sweep(t.Context(), f.Conn); err != nil || !done {
		t.Errorf("the sweep gave %t, %v", done, err)
	}
	f.holds("SELECT count(*) = 0 "+old, "to_regnamespace('congress_capture_1') IS NULL")
}

func TestInterruptedCreateLeavesNoTrigger(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(sales)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, _, err := maint.Create(ctx, db.Connect(), salesSpec(), func(string) { cancel() }); err == nil {
		t.Fatal("create succeeded")
	}
	if got := testdb.Value[int](db, "SELECT (SELECT count(*) FROM pg_trigger) + count(*) FROM pg_namespace WHERE nspname ~ '^congress'"); got != 0 {
		t.Errorf("%d triggers and schemas were left", got)
	}
}

func TestKilledCreateIsCleanedUp(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, sales, salesSpec())
	abandon := func() *catalog.Sample {
		spec := salesSpec()
		spec.Name = "second"
		s, err := design.Resolve(t.Context(), f.Conn, spec)
		if err != nil {
			t.Fatal(err)
		}
		tx, err := f.Conn.Begin(t.Context())
		if err == nil {
			_, err = tx.Exec(t.Context(), sample.Settings)
		}
		if err == nil {
			err = sample.Prepare(t.Context(), tx, s)
		}
		if err == nil {
			_, err = capture.Claim(t.Context(), tx, s)
		}
		if err != nil || tx.Commit(t.Context()) != nil {
			t.Fatal("cannot make an unbuilt sample")
		}
		return s
	}
	left := &fixture{f.DB, t, abandon()}
	if left.refresh().Abandoned {
		t.Fatal("a sample was dropped moments after its creation began")
	}
	f.Exec("UPDATE congress.samples SET created_at = now() - interval '1 hour'")
	if !left.refresh().Abandoned || f.count("SELECT count(*) FROM congress.status") != 1 {
		t.Error("the abandoned sample was not dropped")
	}
	create(t, f.DB, abandon().Spec).verify()
}

func TestBacklogIsBoundedWithNoDaemon(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	for name, c := range map[string]struct {
		limit int64
		write string
	}{
		"one row at a time":    {500, "DO $$ BEGIN FOR i IN 1..900 LOOP INSERT INTO sales DEFAULT VALUES; END LOOP; END $$"},
		"in bulk":              {500, addSales(300) + ";" + addSales(5000)},
		"counted in strides":   {100_000, addSales(99_000) + "; DO $$ BEGIN FOR i IN 1..11000 LOOP INSERT INTO sales DEFAULT VALUES; END LOOP; END $$"},
		"by a write undone":    {500, "BEGIN; " + addSales(5000) + "; ROLLBACK"},
		"through row triggers": {500, "SET session_replication_role = replica; " + addSales(900)},
	} {
		t.Run(name, func(t *testing.T) {
			spec := salesSpec()
			spec.MaxBacklog = c.limit
			f := newFixture(t, sales, spec)
			f.Admin().Exec(c.write)
			before := f.backlog()
			f.Exec(addSales(1) + ";" + addSales(100))
			if after := f.backlog(); after != before || after > c.limit+c.limit/10 {
				t.Errorf("the backlog went from %d to %d, under a limit of %d", before, after, c.limit)
			}
			f.recovers("backlog limit")
			f.follows(addSales(100))
		})
	}
}

func TestFewTransactionsNotify(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := testdb.Private(t, "max_prepared_transactions=0")
	db.Exec(sales)
	f := create(t, db, salesSpec())
	listener := f.Session()
	listener.Exec("LISTEN " + capture.Channel)
	for range 2 {
		for range 100 {
			f.Exec(addSales(1))
		}
		f.refresh()
	}
	f.Exec("NOTIFY " + capture.Channel + ", 'end'")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var payloads []string
	for len(payloads) == 0 || payloads[len(payloads)-1] != "end" {
		notification, err := listener.Conn.WaitForNotification(ctx)
		if err != nil {
			t.Fatal(err)
		}
		payloads = append(payloads, notification.Payload)
	}
	if got := strings.Join(payloads, ","); got != ",,end" {
		t.Errorf("notifications were %q, want an empty one after the build and one after the drain", got)
	}
}

func TestTwoPhaseCommitAndLogicalReplication(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t, "max_prepared_transactions=2", "wal_level=logical")
	db.Exec(sales)
	admin := db.Admin()
	admin.Exec("CREATE PUBLICATION everything FOR ALL TABLES; CREATE PUBLICATION sales FOR TABLE sales")
	f := create(t, db, salesSpec())

	db.Exec("BEGIN; " + addSales(1) + "; PREPARE TRANSACTION 'p'")
	f.follows(addSales(5), "COMMIT PREPARED 'p'")

	// Under the publication of all tables, any of ours without a replica identity would fail here.
	f.follows("UPDATE sales SET region = 'x' WHERE id < 900", "DELETE FROM sales WHERE region = 'r9'")
	db.Exec("TRUNCATE sales; " + addSales(1000))
	f.recovers("truncated")

	copied := testdb.On(t, db.AdminURL)
	copied.Exec(sales + "; TRUNCATE sales")
	subscriber := create(t, copied, salesSpec())
	admin.Exec("SELECT pg_create_logical_replication_slot('s', 'pgoutput')")
	copied.Admin().Exec(fmt.Sprintf("CREATE SUBSCRIPTION s CONNECTION '%s' PUBLICATION sales WITH (create_slot = false)", db.AdminURL))
	defer copied.Admin().Exec("DROP SUBSCRIPTION s")
	const digest = "SELECT coalesce(sum(id * kind), 0)::bigint FROM sales"
	for _, write := range []string{"SELECT", addSales(300) + "; UPDATE sales SET kind = 7 WHERE id % 5 = 0; DELETE FROM sales WHERE id % 9 = 0"} {
		db.Exec(write)
		testdb.Eventually(t, "the subscriber has caught up", func() bool { return subscriber.count(digest) == f.count(digest) })
		subscriber.follows("SELECT")
	}
}

// A session keeps the plans of its first statement, whose size may have called for compiling them.
func TestTriggersAreNeverCompiled(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.holds(`SELECT bool_and('jit=off' = ANY (proconfig)) FROM pg_proc WHERE proname IN ('on_insert', 'on_update', 'on_delete')`)
}
