package maint_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

const partitioned = `
	CREATE TABLE sales (id bigserial, region text, kind int, amount numeric, PRIMARY KEY (id, kind)) PARTITION BY LIST (kind);
	CREATE TABLE sales0 PARTITION OF sales FOR VALUES IN (0);
	CREATE TABLE sales1 PARTITION OF sales FOR VALUES IN (1) PARTITION BY HASH (id);
	CREATE TABLE sales1a PARTITION OF sales1 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE sales1b PARTITION OF sales1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
	CREATE TABLE sales2 (amount numeric, kind int NOT NULL, region text, id bigint NOT NULL);
	ALTER TABLE sales ATTACH PARTITION sales2 FOR VALUES IN (2);
	CREATE TABLE loose (LIKE sales);
	INSERT INTO loose SELECT -i, 'r1', 9, 1 FROM generate_series(1, 100) i;`

// keyless has no unique index, so a foreign partition can be attached to it.
var keyless = strings.Replace(partitioned, ", PRIMARY KEY (id, kind)", "", 1)

func measuredSpec() catalog.Spec {
	spec := salesSpec()
	spec.Measures = []string{"amount"}
	return spec
}

// bothCaptures runs a test on a table that gets statement triggers, and on one that gets row triggers.
func bothCaptures(t *testing.T, test func(f *fixture, byStatement bool)) {
	t.Helper()
	t.Parallel()
	for name, setup := range map[string]string{"by statement": partitioned, "by row": keyless} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, setup+addSales(1500), measuredSpec())
			byStatement := setup == partitioned
			f.holds(fmt.Sprintf("EXISTS (SELECT FROM pg_trigger WHERE tgnewtable IS NOT NULL) = %t", byStatement))
			test(f, byStatement)
		})
	}
}

func TestChangesToPartitionsNeedNoRebuild(t *testing.T) {
	bothCaptures(t, func(f *fixture, _ bool) {
		f.follows(addSales(300) + `; INSERT INTO sales2 VALUES (1, 2, 'direct', 0); DELETE FROM sales1 WHERE id % 3 = 0;
			UPDATE sales1a SET region = 'leaf' WHERE id < 200; UPDATE sales SET kind = (kind + 1) % 3 WHERE id % 5 = 0`)
		for _, c := range []struct{ ddl, reason string }{
			{"CREATE TABLE sales3 PARTITION OF sales FOR VALUES IN (3)", ""},
			{"INSERT INTO sales3 (kind) VALUES (3); UPDATE sales SET kind = 3 WHERE id < 40", ""},
			{"ALTER TABLE sales ATTACH PARTITION loose FOR VALUES IN (9); DELETE FROM sales WHERE id < -95", "new partition"},
			{`CREATE TABLE sales4 PARTITION OF sales FOR VALUES IN (4) PARTITION BY RANGE (id); CREATE TABLE sales4a PARTITION OF sales4 DEFAULT;
				INSERT INTO sales (kind) VALUES (4); TRUNCATE sales4a; INSERT INTO sales4 (kind) VALUES (4), (4)`, "new partition"},
			{"INSERT INTO sales (kind) VALUES (3); TRUNCATE sales3; INSERT INTO sales (kind, amount) VALUES (3, 7)", "truncated"},
			{"INSERT INTO sales (kind) VALUES (4); DROP TABLE sales4", "dropped"},
			{"ALTER TABLE sales DETACH PARTITION loose; DELETE FROM loose WHERE id < -90; ALTER TABLE sales ATTACH PARTITION loose FOR VALUES IN (9)", "for a time"},
			{"ALTER TABLE sales DETACH PARTITION loose CONCURRENTLY", "detached"},
			{"ALTER TABLE sales1a DISABLE TRIGGER USER; DELETE FROM sales1a WHERE id < 700", "for a time"},
			{"ALTER TABLE sales ATTACH PARTITION loose FOR VALUES IN (9); INSERT INTO sales (kind) VALUES (9); ALTER TABLE sales DETACH PARTITION loose", ""},
			{"TRUNCATE sales; " + addSales(900), "truncated"},
		} {
			f.Exec(c.ddl)
			if reason := f.staleReason(); !strings.Contains(reason, c.reason) || c.reason == "" && reason != "" {
				f.t.Errorf("stale reason is %q, want %q, after %s", reason, c.reason, c.ddl)
			}
			f.follows(addSales(30))
			f.holds("congress.stale_reason(1) IS NULL")
		}
		f.holds("NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'loose'::regclass)", "SELECT generation = 1 FROM congress.status")
	})
}

func TestAPartitionsChangeReadsNoOtherPartition(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t)
	db.Exec(partitioned + addSales(3000) + "; CREATE TABLE others PARTITION OF sales DEFAULT; INSERT INTO sales (kind) VALUES (7)")
	db.MustRun("create", "sales", "--group-by", "region", "--size", "10%", "--measure", "amount", "--totals", "region")
	read := func() int64 {
		db.Conn.Close(t.Context())
		db.Conn = db.Connect()
		testdb.Eventually(t, "the other sessions have reported their statistics", func() bool {
			return testdb.Value[bool](db, "SELECT count(*) = 1 FROM pg_stat_activity WHERE usename = current_user")
		})
		return testdb.Value[int64](db, `SELECT sum(seq_tup_read + coalesce(idx_tup_fetch, 0))::bigint FROM pg_stat_user_tables
			WHERE relname IN ('sales1a', 'sales1b', 'others')`)
	}
	if testdb.Value[int](db, "SELECT current_setting('server_version_num')::int") < 150000 {
		t.Skip("statistics reach the collector at no certain time")
	}
	db.Exec("INSERT INTO sales (kind) VALUES (1), (2); DROP TABLE sales0; TRUNCATE sales2; ALTER TABLE sales ATTACH PARTITION loose FOR VALUES IN (9)")
	before := read()
	db.MustRun("refresh")
	if after := read(); after != before {
		t.Errorf("%d rows of other partitions were read", after-before)
	}
	db.MustRun("verify")
	if read() == before {
		t.Error("the statistics show no read even by verify")
	}
}

func TestRowsThatMayHaveGoneToADefaultPartition(t *testing.T) {
	f := newFixture(t, partitioned+addSales(1500)+"; CREATE TABLE others PARTITION OF sales DEFAULT", measuredSpec())
	f.follows(
		"INSERT INTO sales (kind, amount) VALUES (0, 1), (5, 2), (5, 3); DROP TABLE sales0; INSERT INTO sales (kind, amount) VALUES (0, 4)",
		`CREATE TABLE sales5 (LIKE sales); WITH moved AS (DELETE FROM sales WHERE kind = 5 RETURNING *) INSERT INTO sales5 TABLE moved;
			ALTER TABLE sales ATTACH PARTITION sales5 FOR VALUES IN (5)`,
		"DROP TABLE others")
}

func TestAPartitionOfAnotherRole(t *testing.T) {
	bothCaptures(t, func(f *fixture, byStatement bool) {
		f.Admin().Exec("CREATE TABLE sales3 PARTITION OF sales FOR VALUES IN (3)")
		f.follows("INSERT INTO sales (kind, amount) VALUES (3, 1), (3, 2)", "UPDATE sales SET kind = 3 WHERE id < 90")
		warnings := strings.Join(f.refresh().Warnings, "; ")
		if named := strings.Contains(warnings, "ALTER TABLE public.sales3 OWNER TO "+f.Role); named != byStatement {
			f.t.Errorf("the warnings are %q", warnings)
		}
		f.holds(fmt.Sprintf("SELECT (oldest IS NOT NULL) = %t FROM congress_1.lag", byStatement))
		if byStatement {
			f.beside("second", func(s *catalog.Spec) { s.GroupBy = []string{"kind"} }).follows("DELETE FROM sales WHERE id < 10")
		}
		f.Admin().Exec("TRUNCATE sales3")
		f.follows("INSERT INTO sales (kind) VALUES (3)")

		f.Admin().Exec("INSERT INTO sales3 (kind) VALUES (3); ALTER TABLE sales3 OWNER TO " + f.Role)
		f.follows("SELECT", "INSERT INTO sales3 (kind) VALUES (3)")
		f.holds("SELECT bool_and(unfollowed = '{}') FROM congress.status WHERE id = 1", "SELECT oldest IS NULL FROM congress_1.lag")
	})
}

func TestANewPartitionsWritersNeverWait(t *testing.T) {
	f := newFixture(t, partitioned+addSales(1500), measuredSpec())
	f.Exec("CREATE TABLE sales3 PARTITION OF sales FOR VALUES IN (3)")
	open := f.Session()
	open.Exec("BEGIN; INSERT INTO sales3 (kind) VALUES (3)")
	// A wait for the lock would end in an error.
	f.follows("INSERT INTO sales (kind) VALUES (3)", "INSERT INTO sales (kind) VALUES (3), (0)")
	f.holds("SELECT state = 'ready' AND unfollowed[1] ~ 'sales3' FROM congress.status")
	open.Exec("COMMIT")
	f.follows("SELECT")
	f.holds("SELECT unfollowed = '{}' FROM congress.status")
}

func TestPartitionAttachedDuringABuildIsCountedOnce(t *testing.T) {
	bothCaptures(t, func(f *fixture, _ bool) {
		other := f.Session()
		attach := sync.OnceFunc(func() {
			other.Exec("ALTER TABLE sales ATTACH PARTITION loose FOR VALUES IN (9); INSERT INTO sales (kind) VALUES (9)")
		})
		var err error
		if f.s, _, err = maint.Rebuild(f.t.Context(), f.Conn, f.s, f.s.Spec, sample.Options{Progress: func(string) { attach() }}); err != nil {
			f.t.Fatal(err)
		}
		f.follows("SELECT")
	})
}

func TestABuildGivesWayToADrop(t *testing.T) {
	f := newFixture(t, partitioned+addSales(1500)+`;
		CREATE TABLE gate (closed boolean); INSERT INTO gate VALUES (false);
		CREATE FUNCTION slowly(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
			'BEGIN PERFORM pg_sleep(600) FROM public.gate WHERE closed; RETURN $1; END'`,
		catalog.Spec{Table: "sales", GroupBy: []string{"slowly(kind)"}, Size: "10%"})
	f.Exec("UPDATE gate SET closed = true")
	conn, done := f.Connect(), make(chan error, 1)
	go func() {
		_, err := maint.Refresh(t.Context(), conn, f.s, maint.Policy{Full: true})
		done <- err
	}()
	testdb.Eventually(t, "the build is reading", func() bool {
		return testdb.Value[bool](f.DB, "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE pid = $1 AND wait_event = 'PgSleep')", conn.PgConn().PID())
	})
	f.Exec("SET lock_timeout = '30s'; UPDATE gate SET closed = false; DROP TABLE sales0")
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	f.verify()
}

func TestChildTablesAreFollowedOneByOne(t *testing.T) {
	f := newFixture(t, sales+"; CREATE TABLE old () INHERITS (sales); INSERT INTO old SELECT -id, region, kind, amount FROM sales WHERE id < 500", measuredSpec())
	f.follows(
		"UPDATE sales SET amount = 1 WHERE id % 7 = 0",
		"CREATE TABLE older (note text) INHERITS (old); INSERT INTO older SELECT id - 9000, region, kind, amount FROM ONLY old",
		"DELETE FROM older WHERE id % 2 = 0; TRUNCATE ONLY sales",
		"ALTER TABLE older NO INHERIT old; DELETE FROM older")
}

func TestASynopsisFollowsItsTablesPartitions(t *testing.T) {
	spec := measuredSpec()
	spec.Joins = []string{"regions AS r ON r.name = region"}
	spec.GroupBy = []string{"r.zone"}
	f := newFixture(t, partitioned+addSales(1500)+`; CREATE TABLE regions (name text PRIMARY KEY, zone int);
		INSERT INTO regions SELECT 'r' || i, i % 3 FROM generate_series(0, 9) i`, spec)
	f.follows(
		"UPDATE regions SET zone = 7 WHERE name = 'r1'; ALTER TABLE sales ATTACH PARTITION loose FOR VALUES IN (9); DROP TABLE sales0",
		"UPDATE regions SET zone = 8 WHERE name = 'r1'; UPDATE sales SET kind = 9 WHERE id < 100")
}

// Whatever is done to rows and partitions between two passes, two samples stay equal to their table.
func TestRandomChangesToPartitions(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, `
		CREATE TABLE sales (id bigserial, region text, kind int, amount numeric, note text, PRIMARY KEY (id, kind)) PARTITION BY RANGE (kind);
		CREATE TABLE others PARTITION OF sales DEFAULT;`+addSales(600), measuredSpec())
	second := f.beside("second", func(s *catalog.Spec) {
		s.GroupBy = []string{"kind"}
		s.Layout = catalog.Integrated
		s.OnePass = true
	})
	random := rand.New(rand.NewPCG(10, 1))
	attached := map[int]bool{}
	for round := range 14 {
		for range 4 {
			kind := random.IntN(5)
			var statement string
			switch choice := random.IntN(7); {
			case choice < 2:
				statement = "INSERT INTO sales (region, kind, amount, note) SELECT 'r' || i % 4, $K, i, repeat('n', i * 9) FROM generate_series(1, 60) i"
			case choice == 2:
				statement = "UPDATE sales SET kind = $K, amount = amount + 1 WHERE id % 11 = $K"
			case choice == 3:
				statement = "DELETE FROM sales WHERE id % 13 = $K"
			case !attached[kind]:
				statement = `CREATE TABLE part$K (LIKE sales); WITH moved AS (DELETE FROM sales WHERE kind = $K RETURNING *) INSERT INTO part$K TABLE moved;
					ALTER TABLE sales ATTACH PARTITION part$K FOR VALUES FROM ($K) TO ($K + 1)`
				attached[kind] = true
			case choice == 4:
				statement = "TRUNCATE part$K"
			default:
				// A partition that comes and goes between two passes is not seen, so each is seen first.
				f.refresh()
				second.refresh()
				statement = "UPDATE sales SET amount = 0 WHERE kind = $K; DROP TABLE part$K"
				attached[kind] = false
			}
			f.Exec(strings.ReplaceAll(statement, "$K", fmt.Sprint(kind)))
		}
		f.follows("SELECT")
		if round%3 == 2 {
			second.follows("SELECT")
		}
	}
}
