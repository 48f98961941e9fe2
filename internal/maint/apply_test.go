package maint_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

var everyKindOfWrite = []string{
	"INSERT INTO sales (region, kind, amount) VALUES ('r0', 0, 1)",
	"INSERT INTO sales (region, kind, amount) VALUES ('new', 0, 1), (NULL, NULL, NULL), (NULL, 1, 2)",
	addSales(2000),
	"UPDATE sales SET amount = amount + 1 WHERE id % 2 = 0",
	"UPDATE sales SET region = 'moved' WHERE id % 7 = 0; UPDATE sales SET id = -id WHERE id % 11 = 0",
	"DELETE FROM sales WHERE region IN ('r9', 'new'); DELETE FROM sales WHERE id = 5; DELETE FROM sales WHERE false",
	"DELETE FROM sales WHERE id % 10 <> 0",
	"DELETE FROM sales",
	addSales(1500),
}

func TestEveryStrategyAndLayoutFollowsWrites(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	for i, strategy := range []catalog.Strategy{catalog.House, catalog.Senate, catalog.BasicCongress, catalog.Congress, catalog.Optimal} {
		for j, layout := range []catalog.Layout{catalog.Normalized, catalog.Integrated} {
			t.Run(fmt.Sprint(strategy, "/", layout), func(t *testing.T) {
				spec := salesSpec()
				spec.Strategy, spec.Layout = strategy, layout
				if strategy == catalog.Optimal || (i+j)%2 == 0 {
					spec.Measures = []string{"amount"}
				}
				f := newFixture(t, sales, spec)
				f.follows(everyKindOfWrite...)
				if got := f.count("SELECT round(sum(_sf))::bigint FROM approx_sales"); got != 1500 {
					t.Errorf("the view counts %d rows, want 1500", got)
				}
			})
		}
	}
}

func TestTableWithNoKeyFollowsWrites(t *testing.T) {
	f := newFixture(t, sales+"; ALTER TABLE sales DROP CONSTRAINT sales_pkey", salesSpec())
	f.follows(everyKindOfWrite...)
}

func TestDeletingATwinRedrawsItsStratum(t *testing.T) {
	f := newFixture(t, "CREATE TABLE t AS SELECT i % 2 AS g, i % 4 AS v FROM generate_series(1, 2000) i",
		catalog.Spec{Table: "t", GroupBy: []string{"g"}, Size: "100"})
	f.Exec("DELETE FROM t WHERE ctid = (SELECT min(ctid) FROM t WHERE g = 0)")
	if report := f.refresh(); report.ToppedUp != 1 {
		t.Errorf("%d strata were drawn again, want 1", report.ToppedUp)
	}
	f.verify()
}

func TestCopyUpsertMergeAndCascades(t *testing.T) {
	f := newFixture(t, sales+`;
		CREATE TABLE regions AS SELECT DISTINCT region FROM sales;
		ALTER TABLE regions ADD PRIMARY KEY (region);
		ALTER TABLE sales ADD FOREIGN KEY (region) REFERENCES regions ON DELETE CASCADE ON UPDATE CASCADE`, salesSpec())
	if _, err := f.Conn.PgConn().CopyFrom(t.Context(), strings.NewReader(strings.Repeat("r1\t1\t5\n", 500)),
		"COPY sales (region, kind, amount) FROM STDIN"); err != nil {
		t.Fatal(err)
	}
	if got := f.backlog(); got != 500 {
		t.Errorf("backlog is %d after a COPY of 500 rows", got)
	}
	f.follows(
		`INSERT INTO sales SELECT i, 'r2', 0, 0 FROM generate_series(3400, 3600) i ON CONFLICT (id) DO UPDATE SET kind = 9`,
		`WITH gone AS (DELETE FROM sales WHERE id < 300 RETURNING *) INSERT INTO sales SELECT id, 'r3', kind, amount FROM gone`,
		"UPDATE regions SET region = 'renamed' WHERE region = 'r4'",
		"DELETE FROM regions WHERE region = 'r5'",
		"BEGIN; DELETE FROM sales; ROLLBACK",
		"BEGIN; SAVEPOINT s; DELETE FROM sales; ROLLBACK TO s; DELETE FROM sales WHERE id < 50; COMMIT")
	if f.count("SELECT current_setting('server_version_num')::bigint") >= 150000 {
		f.follows(`MERGE INTO sales s USING generate_series(3000, 4000) i ON s.id = i
			WHEN MATCHED AND i % 2 = 0 THEN DELETE WHEN MATCHED THEN UPDATE SET amount = 0
			WHEN NOT MATCHED THEN INSERT VALUES (i, 'r1', 2, 3)`)
	}
}

// The application's row trigger runs before our statement trigger, so each UPDATE is queued ahead
// of the INSERT that it follows.
func TestChangesQueuedOutOfOrder(t *testing.T) {
	f := newFixture(t, sales+`;
		CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$
		BEGIN UPDATE sales SET region = 'touched', amount = -1 WHERE id = NEW.id; RETURN NULL; END $$;
		CREATE TRIGGER touch AFTER INSERT ON sales FOR EACH ROW EXECUTE FUNCTION touch()`, salesSpec())
	for range 3 {
		f.Exec(addSales(100))
	}
	report := f.refreshWith(maint.Policy{Eager: true, Options: maint.Options{BatchRows: 10}})
	if report.Batches != 3 || report.Applied != 900 || report.Rebuilt != "" {
		t.Errorf("got %+v, want one batch for each of 3 transactions", report)
	}
	f.verify()
}

func TestBatchesFollowCommitOrder(t *testing.T) {
	f := newFixture(t, sales, catalog.Spec{Table: "sales", GroupBy: []string{"region"}, Size: "100%"})
	slow := f.Session()
	slow.Exec("BEGIN; INSERT INTO sales VALUES (-1, 'a', 0, 0)")
	f.Exec("INSERT INTO sales VALUES (-2, 'b', 0, 0)")
	slow.Exec("UPDATE sales SET region = 'c' WHERE id = -2; COMMIT")
	f.Exec("DELETE FROM sales WHERE id = -1")
	small := maint.Policy{Eager: true, Options: maint.Options{BatchRows: 1}}
	if report := f.refreshWith(small); report.Batches != 3 || report.Rebuilt != "" {
		t.Errorf("got %+v, want 3 batches", report)
	}
	f.verify()

	// As if the clock had been set back between the two.
	f.Exec("INSERT INTO sales VALUES (-3, 'd', 0, 0)")
	f.Exec("DELETE FROM sales WHERE id = -3")
	f.Exec("UPDATE congress_capture_1.queue SET queued_at = queued_at - interval '1 hour' WHERE removed IS NOT NULL")
	if report := f.refreshWith(small); report.Applied != 2 || report.Rebuilt != "" {
		t.Errorf("got %+v, want 2 rows applied with no rebuild", report)
	}
	f.verify()
}

func TestLateCommitIsNotSkipped(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	slow := f.Session()
	slow.Exec("BEGIN; " + addSales(100))
	f.follows(addSales(10))
	slow.Exec("COMMIT")
	if report := f.refresh(); report.Applied != 100 {
		t.Errorf("applied %d rows, want 100", report.Applied)
	}
	f.verify()
}

func TestGrowthKeepsTheBudgetWithoutReadingTheTable(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	for _, size := range []string{"10%", "300"} {
		t.Run(size, func(t *testing.T) {
			spec := salesSpec()
			spec.Size = size
			f := newFixture(t, sales, spec)
			// Any read of the table would wait for this lock, and fail.
			blocker := f.Session()
			for range 27 {
				f.Exec(addSales(1000))
				blocker.Exec("BEGIN; LOCK TABLE sales")
				f.refresh()
				blocker.Exec("COMMIT")
				budget := f.s.Design.Size.Budget(f.count("SELECT population FROM congress.status"))
				if sampled := f.count("SELECT count(*) FROM approx_sales"); math.Abs(float64(sampled-budget)) > 0.1*float64(budget) {
					t.Fatalf("%d rows are sampled for a budget of %d", sampled, budget)
				}
			}
			if reserve, sampled := f.count("SELECT count(*) FROM congress_1.reserve"), f.count("SELECT count(*) FROM approx_sales"); reserve > 2*sampled+30*25 {
				t.Errorf("the reserve has grown to %d rows beside %d sampled", reserve, sampled)
			}
			f.verify()
		})
	}
}

func TestBudgetMovesToANewGroup(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, sales, catalog.Spec{Table: "sales", GroupBy: []string{"region"}, Size: "330", Strategy: catalog.Senate})
	f.follows("INSERT INTO sales (region) SELECT 'big' FROM generate_series(1, 20000)")
	if got := f.count("SELECT count(*) FROM approx_sales WHERE region = 'big'"); got != 30 {
		t.Errorf("the new group has %d sampled rows, want an eleventh of 330", got)
	}
	if got := f.count("SELECT count(*) FROM congress_1.reserve WHERE region = 'big'"); got > 150 {
		t.Errorf("the new group has %d rows in reserve", got)
	}
}

func TestStrataThatComeAndGoLeaveNoLongGaps(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, "CREATE TABLE t (id int PRIMARY KEY)", catalog.Spec{Table: "t", GroupBy: []string{"id"}, Size: "100%"})
	f.Exec("INSERT INTO t SELECT generate_series(1, 11000)")
	f.refresh()
	f.follows("DELETE FROM t WHERE id NOT IN (SELECT id FROM congress_1.rows ORDER BY _gid DESC LIMIT 5)")
	if got := f.count("SELECT max(_gid) FROM approx_t") - f.s.FirstGID(); got != 5 {
		t.Errorf("five strata have GIDs up to %d", got)
	}
}

func TestFullSampleStaysFull(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	for _, size := range []string{"100%", "5000"} {
		t.Run(size, func(t *testing.T) {
			spec := salesSpec()
			spec.Size = size
			f := newFixture(t, sales, spec)
			f.follows("INSERT INTO sales (region, kind) VALUES ('r0', 0)", "INSERT INTO sales (region, kind) VALUES ('x', 0), ('x', 0), ('x', 0)")
			if got := f.count("SELECT count(*) FROM approx_sales WHERE _sf = 1"); got != 3004 {
				t.Errorf("%d rows are sampled, want all 3004", got)
			}
		})
	}
}

func TestStratumWithNoStoredRowIsStaleUntilToppedUp(t *testing.T) {
	f := newFixture(t, sales, catalog.Spec{Table: "sales", GroupBy: []string{"region"}, Size: "40"})
	f.Exec(`DELETE FROM sales WHERE region = 'r0' AND id IN (SELECT id FROM congress_1.rows UNION SELECT id FROM congress_1.reserve);
		UPDATE congress.samples SET rest_until = now() + interval '1 hour'`)
	if report := f.refreshWith(maint.Policy{}); report.Applied == 0 || report.Scanned {
		t.Fatalf("got %+v, want the queue applied and the scan put off", report)
	}
	if reason := f.staleReason(); !strings.Contains(reason, "top-up") {
		t.Errorf("stale reason is %q while a group has no sampled row", reason)
	}
	f.Exec("UPDATE congress.samples SET rest_until = NULL")
	if report := f.refreshWith(maint.Policy{}); report.ToppedUp == 0 || report.Rebuilt != "" || f.staleReason() != "" {
		t.Errorf("got %+v and stale reason %q, want a top-up", report, f.staleReason())
	}
	f.verify()
}

func TestShortStrataAreToppedUpTogetherAtABoundedRate(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, sales+";"+addSales(7000), catalog.Spec{Table: "sales", GroupBy: []string{"kind"}, Size: "600"})
	f.Exec("DELETE FROM sales WHERE id % 2 = 0; UPDATE congress.samples SET rest_until = NULL")
	if report := f.refreshWith(maint.Policy{}); report.Scanned || f.staleReason() != "" {
		t.Fatalf("got %+v and stale reason %q just after the build", report, f.staleReason())
	}
	f.verify()
	f.Exec("UPDATE congress.samples SET scanned_at = now() - interval '1 hour'")
	if report := f.refreshWith(maint.Policy{}); report.ToppedUp != 3 {
		t.Errorf("%d strata were topped up, want 3", report.ToppedUp)
	}
	if got := f.count("SELECT count(*) FROM approx_sales"); got != 600 {
		t.Errorf("%d rows are sampled after the top-up, want 600", got)
	}
	f.verify()
}

// Each of 2,000 strata of two is an independent trial, with 30 old rows and then 30 new ones.
func TestOldAndNewRowsAreEquallyLikely(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	for name, key := range map[string]string{"keyed": "PRIMARY KEY", "keyless": ""} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const strata, seeds, sampled = 500, 4, 2 * 500 * 4
			db := testdb.New(t)
			db.Exec("CREATE TABLE t (id int " + key + ", g int, new boolean)")
			add := func(from, to int) {
				db.Exec("INSERT INTO t SELECT i, i % $1, $2 FROM generate_series($3::int, $4::int) i", strata, from > 0, from*strata, to*strata-1)
			}
			add(0, 30)
			var fixtures []*fixture
			for seed := range int64(seeds) {
				fixtures = append(fixtures, create(t, db, catalog.Spec{
					Name: fmt.Sprint("s", seed), Table: "t", GroupBy: []string{"g"}, Size: fmt.Sprint(2 * strata), Seed: seed,
				}))
			}
			for from := 30; from < 60; from += 10 {
				add(from, from+10)
				for _, f := range fixtures {
					f.refresh()
				}
			}
			var all, fresh int64
			for _, f := range fixtures {
				all += f.count("SELECT count(*) FROM approx_" + f.s.Name)
				fresh += f.count("SELECT count(*) FROM approx_" + f.s.Name + " WHERE new")
			}
			// Admitting below the next priority without trimming would give 60%.
			if share := float64(fresh) / float64(all); all != sampled || math.Abs(share-0.5) > 5*0.5/math.Sqrt(sampled) {
				t.Errorf("new rows are %.3f of %d sampled, want half of %d", share, all, sampled)
			}
		})
	}
}

func TestVerifyCatchesTampering(t *testing.T) {
	testdb.Long(t)
	spec := salesSpec()
	spec.Measures = []string{"amount"}
	f := newFixture(t, sales, spec)
	for _, tampering := range []string{
		"UPDATE congress_1.rows SET amount = amount + 1 WHERE id = (SELECT min(id) FROM congress_1.rows)",
		"DELETE FROM congress_1.reserve WHERE id = (SELECT min(id) FROM congress_1.reserve)",
		"UPDATE congress.own_aux SET population = population + 1 WHERE gid = (SELECT min(gid) FROM congress.aux)",
		"UPDATE congress_1.totals SET _m1_sum = _m1_sum + 1",
		addSales(10) + "; DELETE FROM congress_capture_1.queue",
	} {
		f.Exec(tampering)
		if len(f.report().Problems) == 0 {
			t.Errorf("verify passed after %s", tampering)
		}
		f.refreshWith(maint.Policy{Full: true})
		f.verify()
	}
}

func TestQueueThatDoesNotFitCausesARebuild(t *testing.T) {
	f := newFixture(t, sales, salesSpec())
	f.Exec("INSERT INTO sales (region) VALUES ('lost'); DELETE FROM congress_capture_1.queue; DELETE FROM sales WHERE region = 'lost'")
	if report := f.refresh(); !strings.Contains(report.Rebuilt, "do not fit") {
		t.Errorf("got %+v, want a rebuild", report)
	}
	f.verify()
}

func TestFailingExpressionHurtsOnlyTheSample(t *testing.T) {
	f := newFixture(t, sales, catalog.Spec{Table: "sales", GroupBy: []string{"6 / (kind + 1)"}, Size: "10%"})
	f.Exec("INSERT INTO sales (kind) VALUES (-1)")
	if _, err := maint.Refresh(t.Context(), f.Conn, f.s, maint.Policy{Eager: true}); err == nil {
		t.Fatal("refresh succeeded with a row whose group cannot be computed")
	}
	if got := testdb.Value[string](f.DB, "SELECT state || ': ' || last_error FROM congress.status"); !strings.HasPrefix(got, "stale: division by zero") {
		t.Errorf("status shows %q", got)
	}
	f.Exec("DELETE FROM sales WHERE kind = -1")
	f.recovers("could not be applied")
}

func TestChurnDoesNotBloat(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	// A snapshot in any database on a shared server could keep the dead rows.
	db := testdb.Private(t)
	db.Exec(sales)
	spec := salesSpec()
	spec.Size = "50%"
	f := create(t, db, spec)
	size := func(rounds int) int64 {
		for range rounds {
			f.Exec("UPDATE sales SET amount = amount + 1")
			f.Exec("DO $$ BEGIN FOR i IN 1..2100 LOOP UPDATE sales SET amount = -amount - 1 WHERE id = i; END LOOP; END $$")
			f.refresh()
		}
		return f.count("SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class WHERE relnamespace = 'congress_1'::regnamespace AND relkind = 'r'")
	}
	if early, late := size(3), size(7); late > early*5/4 {
		t.Errorf("the sample's tables grew from %d to %d bytes", early, late)
	}
}
