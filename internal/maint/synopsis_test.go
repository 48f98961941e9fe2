package maint_test

import (
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

const trips = `
	CREATE TABLE states (code text PRIMARY KEY, zone text);
	CREATE TABLE ports (id int PRIMARY KEY, state text REFERENCES states ON UPDATE CASCADE ON DELETE SET NULL, fee int);
	CREATE TABLE trips (id serial PRIMARY KEY, origin int REFERENCES ports ON DELETE CASCADE, target int REFERENCES ports ON DELETE SET NULL, miles int);
	INSERT INTO states SELECT 's' || i, 'z' || i % 2 FROM generate_series(0, 4) i;
	INSERT INTO ports SELECT i, 's' || i % 5, i FROM generate_series(1, 20) i;
	INSERT INTO trips (origin, target, miles) SELECT i % 20 + 1, nullif(i % 7, 0), i FROM generate_series(1, 2000) i`

func tripsSpec() catalog.Spec {
	return catalog.Spec{
		Table: "trips", Joins: []string{"origin", "target", "origin.state AS s"},
		GroupBy: []string{"s.zone, target.state"}, Measures: []string{"miles * origin.fee"}, Size: "10%",
	}
}

var dimensionChanges = []string{
	"INSERT INTO trips (origin, target, miles) VALUES (1, 2, 3), (NULL, NULL, 4); DELETE FROM trips WHERE id < 50",
	"UPDATE ports SET fee = fee + 1 WHERE id = 3",
	"UPDATE ports SET state = 's0' WHERE id IN (1, 2)",
	"UPDATE states SET zone = 'new' WHERE code = 's3'",
	"DELETE FROM trips WHERE origin = 4 AND id < 900; UPDATE ports SET state = 's3' WHERE id = 4; INSERT INTO trips (origin, target) VALUES (4, 4)",
	"INSERT INTO ports VALUES (21, 's1', 0); INSERT INTO trips (origin, target) SELECT 21, 21 FROM generate_series(1, 50)",
	"DELETE FROM ports WHERE id = 5",
	"UPDATE states SET code = 'renamed' WHERE code = 's1'",
	"DELETE FROM states WHERE code = 's2'",
	"UPDATE ports SET fee = fee",
}

func TestDimensionChangesReachTheSynopsis(t *testing.T) {
	f := newFixture(t, trips, tripsSpec())
	f.follows(dimensionChanges...)
	f.Exec("ALTER TABLE ports ALTER fee TYPE bigint; UPDATE ports SET fee = 1")
	f.recovers("ports")
	f.Exec("ALTER TABLE ports DROP CONSTRAINT ports_state_fkey; TRUNCATE states")
	if f.staleReason() == "" {
		t.Error("a truncated dimension went unnoticed")
	}
}

func TestDimensionChangesAllInOneBatch(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	for name, setup := range map[string]string{"keyed": trips, "keyless": trips + "; ALTER TABLE trips DROP CONSTRAINT trips_pkey"} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, setup, tripsSpec())
			for _, change := range dimensionChanges {
				f.Exec(change)
			}
			f.follows("SELECT")
		})
	}
}

func TestDanglingRowsFindTheirDimension(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, trips+"; ALTER TABLE trips DROP CONSTRAINT trips_origin_fkey; DELETE FROM ports WHERE id > 17",
		catalog.Spec{Table: "trips", Joins: []string{"ports AS p ON p.id = origin"}, GroupBy: []string{"p.state"}, Size: "10%"})
	f.follows(
		"INSERT INTO ports VALUES (18, 's0', 0)",
		"DELETE FROM ports WHERE id = 10",
		// The key is there when the batch is applied, but was not when its rows were counted.
		"INSERT INTO ports VALUES (10, 's1', 0), (19, 's1', 0), (20, 's1', 0); ALTER TABLE trips ADD FOREIGN KEY (origin) REFERENCES ports")
}

func TestOnlyAMovingDimensionChangeWaitsForAScan(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, trips, tripsSpec())
	f.Exec("UPDATE congress.samples SET rest_until = now() + interval '1 hour'")
	f.Exec("INSERT INTO ports VALUES (21, 's1', 0); INSERT INTO trips (origin) VALUES (21); DELETE FROM ports WHERE id = 20")
	if f.refreshWith(maint.Policy{}); f.backlog() != 0 {
		t.Error("keys added and removed under a foreign key had to wait")
	}
	f.Exec("UPDATE ports SET state = 's0' WHERE id = 1")
	if f.refreshWith(maint.Policy{}); f.backlog() == 0 {
		t.Error("the table was read before its rest was over")
	}
	f.follows("SELECT")
}

func TestTotalsStayExactAndRecoverFromNaN(t *testing.T) {
	spec := salesSpec()
	spec.Measures = []string{"amount", "amount::float8 / 4", "kind"}
	f := newFixture(t, sales, spec)
	for _, write := range []string{
		"INSERT INTO sales (region, kind, amount) VALUES ('r0', 0, 'NaN'), ('r1', 0, 'Infinity'), ('r2', 0, 1e30), ('r3', 0, NULL)",
		"DELETE FROM sales WHERE amount = 'NaN'",
		"UPDATE sales SET amount = 0.125 WHERE amount > 1e9",
	} {
		f.follows(write)
		const totals, exact = "SELECT sum(_m1_sum), sum(_m1_count) FROM congress_1.strata", "SELECT sum(amount), count(amount) FROM sales"
		if !testdb.Value[bool](f.DB, "SELECT EXISTS ("+totals+" INTERSECT "+exact+")") {
			t.Errorf("after %s\nthe totals are not the table's", write)
		}
	}
}

func TestRecencyMovesWithNewData(t *testing.T) {
	testdb.Long(t)
	const month = "INSERT INTO events (at, kind) SELECT date '2024-01-05' + 30 * $1::int, i % 2 FROM generate_series(1, 2000) i"
	f := newFixture(t, "CREATE TABLE events (id serial PRIMARY KEY, at date, kind int)",
		catalog.Spec{Table: "events", GroupBy: []string{"kind"}, Recency: "at: 30 days", Size: "700"})
	for i := range 5 {
		f.Exec(month, i)
		f.follows("SELECT")
	}
	sizes := testdb.Values[int](f.DB, "SELECT count(*) FROM approx_events GROUP BY at ORDER BY at DESC")
	for i := range 4 {
		if ratio := float64(sizes[i]) / float64(sizes[i+1]); ratio < 1.8 || ratio > 2.2 {
			t.Fatalf("months have %v sampled rows, newest first; want each half of the one before", sizes)
		}
	}
}

func TestRangeWeightsHoldUnderWrites(t *testing.T) {
	testdb.Long(t)
	f := newFixture(t, sales, catalog.Spec{Table: "sales", Ranges: []string{"amount: ..50 = 3, 50.."}, Size: "400", Strategy: catalog.Senate})
	f.follows(addSales(3000), "UPDATE sales SET amount = 100 - amount WHERE id % 3 = 0")
	if got := f.count("SELECT count(*) FROM approx_sales WHERE amount < 50"); got != 300 {
		t.Errorf("the range of weight 3 has %d of 400 rows", got)
	}
}
