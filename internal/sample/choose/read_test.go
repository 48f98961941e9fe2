package choose

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

const (
	visitCount   = 120_000
	visitColumns = `(id bigint NOT NULL, at timestamptz, shop text, "select" bool, amount numeric(8, 2), doc json)`
)

func fillVisits(db *testdb.DB, name string) {
	db.Exec(fmt.Sprintf(`INSERT INTO %s SELECT i, timestamptz '2025-01-01 UTC' + i * interval '20 s', 's' || abs(hashint4(i)) %% 9, i %% 7 = 0, i %% 977, '{}'
		FROM generate_series(1, %d) i`, name, visitCount))
}

func complete(t *testing.T, db *testdb.DB, table string) Choices {
	t.Helper()
	choices, err := Complete(t.Context(), db.Conn, catalog.Spec{Table: table})
	if err != nil {
		t.Fatalf("%s: %v", table, err)
	}
	return choices
}

func wantVisits(t *testing.T, choices Choices) {
	t.Helper()
	spec := choices.Spec
	if !slices.Equal(spec.GroupBy, []string{"shop", `"select"`}) || !slices.Equal(spec.Moments, []string{"amount"}) || !answers(spec, "shop", "at by") {
		t.Errorf("got %+v", choices)
	}
}

func TestEveryKindOfRelation(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE visits " + visitColumns + ` PARTITION BY RANGE (at);
		CREATE TABLE early PARTITION OF visits FOR VALUES FROM (MINVALUE) TO ('2025-01-02 UTC') WITH (autovacuum_enabled = off);
		CREATE TABLE late PARTITION OF visits DEFAULT WITH (autovacuum_enabled = off);
		CREATE VIEW seen AS SELECT * FROM visits`)
	fillVisits(db, "visits")
	for _, name := range []string{"visits", "late"} {
		wantVisits(t, complete(t, db, name))
	}
	if first, again := complete(t, db, "visits"), complete(t, db, "visits"); !reflect.DeepEqual(first, again) {
		t.Errorf("it chose %+v, and then %+v", first, again)
	}
	facts, err := Read(t.Context(), db.Conn, catalog.Spec{Table: "visits"})
	if err != nil || facts.Leaves != 2 || !facts.Columns[1].PartitionKey || facts.Head || len(facts.Pages) > visitCount/10 {
		t.Errorf("%d leaves, a pilot of %d rows, %v", facts.Leaves, len(facts.Pages), err)
	}
	wantNear(t, "rows", 1.2*facts.Rows, visitCount, 1.5)
	if testdb.Value[bool](db, "SELECT EXISTS (SELECT FROM pg_stats WHERE schemaname = 'public')") {
		t.Error("the table was analysed")
	}
	wantVisits(t, complete(t, db, "seen"))

	db.Exec("TRUNCATE visits")
	for _, name := range []string{"visits", "seen"} {
		if _, err := Complete(t.Context(), db.Conn, catalog.Spec{Table: name}); err == nil || !strings.Contains(err.Error(), "0 rows, too few") {
			t.Errorf("%s, empty: %v", name, err)
		}
		if choices, err := Complete(t.Context(), db.Conn, catalog.Spec{Table: name, Size: "1%", Time: "at"}); err != nil || !answers(choices.Spec, "at by") {
			t.Errorf("%s, empty, with a size: %+v, %v", name, choices, err)
		}
	}
}

func TestShards(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	at := db.Conn.Config()
	db.Admin().Exec(fmt.Sprintf(`CREATE EXTENSION postgres_fdw;
		CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '%s', port '%d', dbname '%s', fetch_size '10000');
		CREATE USER MAPPING FOR %[4]s SERVER shard OPTIONS (user '%[4]s', password '%s', password_required 'false');
		GRANT USAGE ON FOREIGN SERVER shard TO %[4]s`, at.Host, at.Port, at.Database, at.User, at.Password))
	db.Exec("CREATE TABLE stored " + visitColumns + "; CREATE TABLE visits " + visitColumns + ` PARTITION BY RANGE (id);
		CREATE FOREIGN TABLE far PARTITION OF visits FOR VALUES FROM (1) TO (MAXVALUE) SERVER shard OPTIONS (table_name 'stored');
		CREATE TABLE near PARTITION OF visits DEFAULT`)
	fillVisits(db, "stored")
	for _, name := range []string{"visits", "far"} {
		choices := complete(t, db, name)
		wantVisits(t, choices)
		if !strings.Contains(choices.Basis, "about 120,000 rows") {
			t.Errorf("%s: %s", name, choices.Basis)
		}
	}
}

func TestAWideTable(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	var columns []string
	for i := range 100 {
		columns = append(columns, fmt.Sprintf("(abs(hashint4(i + %d)) %% %d)::text AS label%[1]d, (i * %[1]d %% 991)::float8 AS reading%[1]d", i, 2+i))
	}
	db.Exec("CREATE TABLE wide AS SELECT " + strings.Join(columns, ", ") + " FROM generate_series(1, 3000) i")
	facts, err := Read(t.Context(), db.Conn, catalog.Spec{Table: "wide"})
	if err != nil {
		t.Fatal(err)
	}
	facts.Rows *= 1000
	facts.Bytes *= 1000
	spec := decide(t, facts, catalog.Spec{}).Spec
	if len(spec.GroupBy) != mostStrataColumns || len(spec.Moments) < leastMoments || len(spec.Totals) == 0 || spec.Time != "" {
		t.Errorf("got %+v", spec)
	}
}
