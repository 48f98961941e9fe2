package sample_test

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

const (
	eventColumns = "(id bigint NOT NULL, region text, kind int, amount int)"
	eventCount   = 200_000
)

// withForeignShards starts two shards, and a coordinator whose table events has one on each.
func withForeignShards(t *testing.T) (coordinator *testdb.DB, shards []*testdb.DB) {
	t.Helper()
	coordinator = testdb.Private(t)
	coordinator.Admin().Exec("CREATE EXTENSION postgres_fdw; GRANT USAGE ON FOREIGN DATA WRAPPER postgres_fdw TO PUBLIC")
	coordinator.Exec("CREATE TABLE events " + eventColumns + " PARTITION BY HASH (id)")
	for i := range 2 {
		shard := testdb.Private(t)
		shard.Exec("CREATE TABLE events " + eventColumns)
		at := shard.Conn.Config()
		coordinator.Exec(fmt.Sprintf(`CREATE SERVER shard%d FOREIGN DATA WRAPPER postgres_fdw
				OPTIONS (host '%s', port '%d', dbname '%s', async_capable 'true', batch_size '1000');
			CREATE USER MAPPING FOR CURRENT_USER SERVER shard%[1]d OPTIONS (user '%[5]s', password '%s');
			CREATE FOREIGN TABLE events%[1]d PARTITION OF events FOR VALUES WITH (MODULUS 2, REMAINDER %[1]d)
				SERVER shard%[1]d OPTIONS (table_name 'events')`, i, at.Host, at.Port, at.Database, at.User, at.Password))
		shards = append(shards, shard)
	}
	return coordinator, shards
}

// withCitus makes a database on the cluster whose coordinator CONGRESS_TEST_CITUS_DB names.
func withCitus(t *testing.T) *testdb.DB {
	t.Helper()
	adminURL := os.Getenv("CONGRESS_TEST_CITUS_DB")
	if adminURL == "" {
		t.Skip("CONGRESS_TEST_CITUS_DB is not set")
	}
	connect := func(host, port, database string) *pgx.Conn {
		at, err := url.Parse(adminURL)
		check(t, err)
		if host != "" {
			at.Host = net.JoinHostPort(host, port)
		}
		if database != "" {
			at.Path = database
		}
		conn, err := pgsql.Connect(t.Context(), at.String())
		check(t, err)
		t.Cleanup(func() { _ = conn.Close(t.Context()) })
		return conn
	}
	rows, _ := connect("", "", "").Query(t.Context(), "SELECT ARRAY[node_name, node_port::text] FROM citus_get_active_worker_nodes()")
	workers, err := pgx.CollectRows(rows, pgx.RowTo[[2]string])
	check(t, err)

	db := testdb.On(t, adminURL)
	name := db.Conn.Config().Database
	admin := db.Admin()
	admin.Exec("CREATE EXTENSION citus")
	admin.Exec("SELECT citus_set_coordinator_host($1, $2)", db.Conn.Config().Host, db.Conn.Config().Port)
	for _, worker := range workers {
		conn := connect(worker[0], worker[1], "")
		_, err := conn.Exec(t.Context(), "CREATE DATABASE "+pgsql.Ident(name))
		check(t, err)
		t.Cleanup(func() {
			_, err := conn.Exec(context.WithoutCancel(t.Context()), "DROP DATABASE "+pgsql.Ident(name)+" WITH (FORCE)")
			check(t, err)
		})
		_, err = connect(worker[0], worker[1], name).Exec(t.Context(), "CREATE EXTENSION citus")
		check(t, err)
		admin.Exec("SELECT citus_add_node($1, $2::text::int)", worker[0], worker[1])
	}
	db.Exec("CREATE TABLE events " + eventColumns + "; SELECT create_distributed_table('events', 'id', shard_count => 4)")
	return db
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(pgsql.Describe(err))
	}
}

// planNode is a node of EXPLAIN (ANALYZE, FORMAT JSON).
type planNode struct {
	Type  string     `json:"Node Type"`
	Rows  float64    `json:"Actual Rows"`
	Plans []planNode `json:"Plans"`
}

// fetched adds up the rows that a plan took from shards.
func (n planNode) fetched() (rows float64) {
	if n.Type == "Foreign Scan" || n.Type == "Custom Scan" {
		rows = n.Rows
	}
	for _, child := range n.Plans {
		rows += child.fetched()
	}
	return rows
}

// checkSharded runs what must hold on every engine, and returns the sample.
func checkSharded(t *testing.T, db *testdb.DB, want catalog.Sharding) *catalog.Sample {
	t.Helper()
	db.Exec(fmt.Sprintf(`CREATE TABLE single %s;
		INSERT INTO single SELECT i, nullif('r' || floor(ln(i)), 'r9'), i %% 5, CASE WHEN i %% 4001 = 0 THEN 9000000 ELSE i %% 1000 END
		FROM generate_series(1, %d) i;
		INSERT INTO events TABLE single`, eventColumns, eventCount))
	spec := catalog.Spec{
		Table: "single", GroupBy: []string{"region, kind"}, Size: "1%", Key: []string{"id"},
		Measures: []string{"amount", "amount::float8 * 0.25 + 1.7e15", "kind * 0.5"}, Units: []string{"id / 10:5%", "amount * 0.5:5%"},
	}
	create(t, db, spec)
	spec.Table = "events"
	spec.Maintenance = catalog.Live
	_, _, err := maint.Create(t.Context(), db.Conn, spec, nil)
	mentions(t, err, "cannot be followed live")
	spec.Maintenance = ""
	s := create(t, db, spec)
	if s.Design.Sharding != want || s.Design.Maintenance != catalog.Manual {
		t.Errorf("the table was taken for %q, maintained %q", s.Design.Sharding, s.Design.Maintenance)
	}
	expect(t, db, "SELECT sum(_sf) = count(*) AND count(*) = 49 FROM approx_events WHERE amount > 1000", "true")
	const contents = "SELECT md5(string_agg((id, region, kind, amount, _sf)::text, '' ORDER BY id)) FROM "
	expect(t, db, contents+"approx_events", value(db, contents+"approx_single"))
	expect(t, db, "SELECT sum(_m2_sum) = (SELECT sum(amount * 0.25 + 1.7e15) FROM single) FROM "+s.Object("strata"), "true")

	tx, err := sample.Begin(t.Context(), db.Conn, s)
	check(t, err)
	count, pilot, pool, draw, err := sample.ScanQueries(t.Context(), tx, s)
	check(t, err)
	strata := testdb.Value[float64](db, "SELECT count(*) FROM "+s.Object("gids"))
	stored := testdb.Value[float64](db, "SELECT sum(stored) FROM congress.aux WHERE sample_id = $1", s.ID)
	units := sample.SQL(s).UnitTables()
	for _, scan := range []struct {
		query, remote string
		least, most   float64
	}{
		{count, "count(*)", strata, 4 * strata},
		{pilot, "hashint8extended", 0.04 * eventCount, 0.06 * eventCount},
		{pool, "amount > 1000", 49, 49},
		{draw, "hashint8extended", stored, 1.2 * stored},
		{units[0].KeptOf(units[0].Source()), "hashint4extended", 0.04 * eventCount, 0.06 * eventCount},
		{units[1].KeptOf(units[1].Source()), "hashint4extended", 0.03 * eventCount, 0.07 * eventCount},
	} {
		plan := testdb.Value[[]struct{ Plan planNode }](db, "EXPLAIN (ANALYZE, FORMAT JSON) "+scan.query)[0].Plan
		text := testdb.Values[string](db, "EXPLAIN (VERBOSE) "+scan.query)
		if !slices.ContainsFunc(text, func(line string) bool {
			return (strings.Contains(line, "Remote SQL: ") || strings.Contains(line, "Query: ")) && strings.Contains(line, scan.remote)
		}) {
			t.Errorf("the shards do not run %s:\n%s", scan.remote, strings.Join(text, "\n"))
		}
		// PostgreSQL 14 runs only the simplest foreign scans at the same time.
		if want == catalog.ForeignShards && testdb.Value[bool](db, "SELECT current_setting('server_version_num')::int >= 150000") &&
			strings.Count(strings.Join(text, "\n"), "Async Foreign Scan") != 2 {
			t.Errorf("the shards take turns at %s:\n%s", scan.remote, strings.Join(text, "\n"))
		}
		if rows := plan.fetched(); rows < scan.least || rows > scan.most {
			t.Errorf("%v of %d rows left the shards for %s; want %v to %v", rows, eventCount, scan.remote, scan.least, scan.most)
		}
	}
	pgsql.Rollback(t.Context(), tx)

	db.Exec("INSERT INTO events VALUES (0, 'new', 0, 0); UPDATE events SET kind = 9 WHERE id = 1; DELETE FROM events WHERE id = 2")
	s = mustRebuild(t, db, s, nil)
	mustVerify(t, db, s)
	expect(t, db, "SELECT count(*) FROM approx_events WHERE region = 'new' OR kind = 9", "2")
	return s
}

func TestForeignShards(t *testing.T) {
	t.Parallel()
	db, shards := withForeignShards(t)
	s := checkSharded(t, db, catalog.ForeignShards)

	shards[1].Server.Stop()
	_, err := rebuild(t, db.Session(), s, nil)
	mentions(t, err, "shard1")
	expect(t, db, "SELECT round(sum(_sf)) FROM approx_events", fmt.Sprint(eventCount))
}

func TestShardsComputeBandsWithOutliers(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db, _ := withForeignShards(t)
	db.Exec("INSERT INTO events SELECT i, 'r' || i % 2, CASE WHEN i % 499 = 0 THEN -1000000 ELSE 1 END, nullif(i % 100, 7) FROM generate_series(1, 5000) i")
	s := create(t, db, catalog.Spec{
		Table: "events", GroupBy: []string{"region"}, Size: "200", Key: []string{"id"}, Strategy: catalog.Optimal, Measures: []string{"amount"},
	})
	expect(t, db, "SELECT sum(_sf) FROM approx_events WHERE kind < 0 HAVING max(_sf) = 1", "10")
	tx, err := sample.Begin(t.Context(), db.Conn, s)
	check(t, err)
	defer pgsql.Rollback(t.Context(), tx)
	count, _, _, draw, err := sample.ScanQueries(t.Context(), tx, s)
	check(t, err)
	for _, query := range []string{count, draw} {
		plan := testdb.Values[string](db, "EXPLAIN (VERBOSE) "+query)
		if !slices.ContainsFunc(plan, func(line string) bool {
			return strings.Contains(line, "Remote SQL: ") && strings.Contains(line, "width_bucket")
		}) {
			t.Errorf("the shards do not compute the band:\n%s", strings.Join(plan, "\n"))
		}
	}
}

func TestShardsAddUpSets(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db, shards := withForeignShards(t)
	for _, server := range append(shards, db) {
		server.Exec("ALTER TABLE events ADD at timestamptz, ADD weight real")
	}
	db.Exec(`INSERT INTO events SELECT i, 'r' || i % 2, 1, i, timestamptz '1999-12-30 00:00+00' + i * interval '1 minute', i / 4.0
		FROM generate_series(1, 5000) i`)
	s := create(t, db, catalog.Spec{Table: "events", GroupBy: []string{"kind"}, Size: "200", Key: []string{"id"}, Totals: []string{"region, at by day", "region"}})
	expect(t, db, "SELECT sum(_count) = 5000 AND sum(_m2_sum) = 3125625 AND count(*) = 8 FROM "+s.Object("totals_1"), "true")
	tx, err := sample.Begin(t.Context(), db.Conn, s)
	check(t, err)
	defer pgsql.Rollback(t.Context(), tx)
	query, err := sample.SetQuery(t.Context(), tx, s)
	check(t, err)
	if rows := testdb.Value[[]struct{ Plan planNode }](db, "EXPLAIN (ANALYZE, FORMAT JSON) "+query)[0].Plan.fetched(); rows != 16 {
		t.Errorf("%v rows left the shards, want 8 cells from each", rows)
	}
}

func TestCitus(t *testing.T) {
	t.Parallel()
	db := withCitus(t)
	checkSharded(t, db, catalog.CitusShards)
	expect(t, db.Admin(), "SELECT sum(result::int) FROM run_command_on_workers($$SELECT count(*) FROM pg_namespace WHERE nspname ~ '^congress'$$)", "0")
}
