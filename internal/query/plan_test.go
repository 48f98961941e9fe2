package query_test

import (
	"errors"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

const byRegion = "SELECT region, sum(qty) AS qty FROM sales WHERE qty > 0 GROUP BY 1 ORDER BY 1"

func TestNamesMeanWhatTheyDoToTheServer(t *testing.T) {
	t.Parallel()
	db := newShop(t, 2000)
	ask(t, db, byRegion, query.Options{}).expect(t, query.Exact, "no samples")
	addSample(t, db, catalog.Spec{Size: "10%"})
	db.Exec(`
		CREATE SCHEMA other;
		CREATE TABLE other.sales AS SELECT * FROM sales LIMIT 3;
		CREATE AGGREGATE other.sum(int) (sfunc = int4larger, stype = int);
		CREATE FUNCTION other.never(name, name) RETURNS boolean LANGUAGE sql RETURN 1 / 0 = 1;
		CREATE OPERATOR other.= (leftarg = name, rightarg = name, function = other.never)`)

	for _, c := range []struct {
		name, setup, sql string
		source           query.Source
	}{
		{"plain", "", byRegion, query.FromSample},
		{"folded and quoted", "", `SELECT SUM(Qty) FROM "public".SALES`, query.FromSample},
		{"another table first on the path", "SET search_path = other, public", byRegion, query.Exact},
		{"another table later on the path", "SET search_path = public, other", "SELECT avg(qty) FROM sales", query.FromSample},
		{"empty path", "SET search_path = ''", "SELECT sum(qty) FROM public.sales", query.FromSample},
		{"an operator that shadows a built-in", "SET search_path = other, pg_catalog", "SELECT avg(qty) FROM public.sales", query.FromSample},
		{"an aggregate that shadows a built-in", "SET search_path = other, pg_catalog", "SELECT sum(qty) FROM public.sales", query.Exact},
		{"temporary table", "CREATE TEMP TABLE sales AS TABLE other.sales", byRegion, query.Exact},
		{"temporary table last on the path", "CREATE TEMP TABLE sales (n int); SET search_path = public, pg_temp", byRegion, query.FromSample},
		{"CTE", "", "WITH sales AS (TABLE other.sales) " + byRegion, query.Exact},
	} {
		t.Run(c.name, func(t *testing.T) {
			session := db.With(t).Session()
			session.Exec(c.setup)
			ask(t, session, c.sql, query.Options{NoTotals: true}).expect(t, c.source, "")
		})
	}
}

func TestAnOldSnapshotDoesNotKeepAName(t *testing.T) {
	t.Parallel()
	db := newShop(t, 500)
	addSample(t, db, catalog.Spec{Size: "20%"})
	db.Exec(`CREATE SCHEMA first; CREATE VIEW "a\""b" AS TABLE sales`)
	for _, name := range []string{"sales", `"a\""b"`} {
		reader := db.Session()
		reader.Exec("SET search_path = first, public; BEGIN ISOLATION LEVEL REPEATABLE READ")
		ask(t, reader, "SELECT count(*) FROM "+name, query.Options{}).expect(t, query.FromTotals, "")
		db.Exec("CREATE VIEW first." + name + " AS SELECT 1")
		got := ask(t, reader, "SELECT count(*) FROM "+name, query.Options{})
		if got.expect(t, query.Exact, "another relation"); show(got.Rows...) != "1|\n" {
			t.Errorf("%s has %s rows", name, show(got.Rows...))
		}
		reader.Exec("COMMIT")
		db.Exec("DROP VIEW first." + name)
	}
}

func TestOnlyLeavesOutTheChildrenThatASampleHolds(t *testing.T) {
	t.Parallel()
	db := newShop(t, 500)
	db.Exec("CREATE TABLE returns () INHERITS (sales); INSERT INTO returns SELECT * FROM sales LIMIT 100")
	addSample(t, db, catalog.Spec{Size: "20%"})
	for sql, want := range map[string]string{"SELECT count(*) FROM sales": "600|\n", "SELECT count(*) FROM ONLY sales": "500|\n", "SELECT count(*) FROM returns": "100|\n"} {
		if got := show(ask(t, db, sql, query.Options{}).Rows...); got != want {
			t.Errorf("%s gives %s, want %s", sql, got, want)
		}
	}
}

func TestOnlyUsableSamplesAnswer(t *testing.T) {
	t.Parallel()
	db := newShop(t, 2000)
	addSample(t, db, catalog.Spec{Size: "10%"})
	reader := db.NewRole()
	answers := func(db *testdb.DB, source query.Source, reason string) {
		t.Helper()
		ask(t, db, byRegion, query.Options{}).expect(t, source, reason)
	}

	if _, err := try(t, reader, byRegion, query.Options{}); err == nil || !strings.Contains(err.Error(), "permission denied for table sales") {
		t.Errorf("a role with no rights got %v, want the server's own refusal", err)
	}
	db.Exec("GRANT SELECT (region, qty) ON sales TO " + reader.Role)
	answers(reader, query.Exact, "no sample that this role may read")
	db.Exec("GRANT SELECT ON sales TO " + reader.Role)
	answers(reader, query.FromSample, "")

	db.Exec("REVOKE USAGE ON SCHEMA congress FROM PUBLIC")
	answers(reader, query.Exact, "may not use the congress schema")
	db.Exec("GRANT USAGE ON SCHEMA congress TO PUBLIC; UPDATE congress.schema_migrations SET version = version + 1")
	answers(reader, query.Exact, "upgrade congressd")
	db.Exec("UPDATE congress.schema_migrations SET version = version - 1; UPDATE congress.samples SET state = 'stale', stale_reason = 'of a test'")
	answers(reader, query.Exact, "of a test")
	db.Exec("UPDATE congress.samples SET state = 'ready', stale_reason = NULL")

	// The sample's owner no longer owns the table, and could have made its rows up.
	db.Admin().Exec("ALTER TABLE sales OWNER TO " + reader.Role)
	answers(reader, query.Exact, "")
}

func TestAnUnknownSampleIsAnError(t *testing.T) {
	t.Parallel()
	db := newShop(t, 200)
	addSample(t, db, catalog.Spec{Size: "50%"})
	_, err := try(t, db, byRegion, query.Options{Sample: "sale"})
	if unknown, ok := errors.AsType[*query.UnknownSampleError](err); !ok || !strings.HasSuffix(unknown.Error(), "they have sales") {
		t.Errorf("got %v", err)
	}
}

func TestTheCallersTransactionSurvives(t *testing.T) {
	t.Parallel()
	db := newShop(t, 2000)
	addSample(t, db, catalog.Spec{Size: "5%"})
	db.Exec("BEGIN")
	if _, err := try(t, db, "SELECT sum(nothing) FROM sales", query.Options{}); err == nil {
		t.Error("an unknown column was accepted")
	}
	ask(t, db, byRegion, query.Options{}).expect(t, query.FromSample, "")

	// Only the sample lacks the row, so only there is the divisor 0.
	lost := testdb.Value[string](db, "SELECT min(id)::text FROM sales WHERE id NOT IN (SELECT id FROM approx_sales)")
	got, err := try(t, db, "SELECT 10 / count(*) AS n FROM sales WHERE id = $1; -- one row", query.Options{Errors: true}, lost)
	if err != nil {
		t.Fatal(err)
	}
	if rows := show(got.Rows...); rows != "10|0|\n" && rows != "NULL|NULL|\n" || got.fields[1].Name != "n_error" {
		t.Errorf("got %s from %s (%s)", rows, got.Source, got.Reason)
	}

	db.Exec("DELETE FROM sales WHERE id = 1")
	ask(t, db, byRegion, query.Options{}).expect(t, query.Exact, "has written")
	db.Exec("COMMIT")
	if n := testdb.Value[int](db, "SELECT count(*) FROM sales"); n != 1999 {
		t.Errorf("the transaction's delete left %d rows", n)
	}
}

func TestAnAnswerSaysWhenGroupsMayBeMissing(t *testing.T) {
	t.Parallel()
	db := newShop(t, 6000)
	addSample(t, db, catalog.Spec{Size: "10%"})
	for sql, want := range map[string]bool{
		byRegion: false,
		"SELECT region, count(*) FROM sales WHERE channel = 1 GROUP BY 1":  false,
		"SELECT region, count(*) FROM sales WHERE id % 300 = 0 GROUP BY 1": true,
		"SELECT region, count(*) FROM sales WHERE qty > 99 GROUP BY 1":     true,
		"SELECT id / 5, count(*) FROM sales GROUP BY 1":                    true,
	} {
		got := ask(t, db, sql, query.Options{})
		if warned := strings.Contains(strings.Join(got.Warnings, "\n"), "groups may be missing"); warned != want {
			t.Errorf("%s: warnings %q", sql, got.Warnings)
		}
	}
	if got := ask(t, db, "SELECT count(*) FROM sales WHERE abs(qty) > 99", query.Options{Errors: true}); show(got.Rows...) == "0|0|\n" {
		t.Errorf("no sampled row matched, yet the answer is certain: %s", show(got.Rows...))
	}
}

func TestOptionsReadAsPeopleWriteThem(t *testing.T) {
	var options query.Options
	for _, setting := range [][2]string{{"confidence", "99.9%"}, {"max_error", "0.05"}, {"on_miss", "Blank"}, {"errors", "on"}, {"sample", "Sales"}, {"totals", "off"}, {"mode", "exact"}} {
		if err := options.Set(setting[0], setting[1]); err != nil {
			t.Error(err)
		}
	}
	for _, setting := range [][2]string{{"confidence", "95"}, {"confidence", "NaN"}, {"max_error", "5"}, {"max_error", "-1%"}, {"max_error", "0"}, {"on_miss", "hope"}, {"bound", "tight"}, {"color", "red"}} {
		if options.Set(setting[0], setting[1]) == nil {
			t.Errorf("%s = %s was accepted", setting[0], setting[1])
		}
	}
	want := query.Options{Confidence: 0.999, MaxError: 0.05, OnMiss: query.Blank, Errors: true, Sample: "sales", NoTotals: true, Exact: true}
	if options != want {
		t.Errorf("got %+v, want %+v", options, want)
	}
}
