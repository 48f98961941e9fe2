package sample_test

import (
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

// withSales makes a database with the paper's Figure 5 as a table.
func withSales(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE sales (id int PRIMARY KEY, a text, b text, price int, sold date);
		INSERT INTO sales
		SELECT i, CASE WHEN i <= 7500 THEN 'a1' ELSE 'a2' END, CASE WHEN i <= 3000 THEN 'b1' WHEN i <= 6000 THEN 'b2' ELSE 'b3' END,
		       i % 100, date '2001-01-01' + i % 40
		FROM generate_series(1, 10000) i`)
	return db
}

// salesSpec is the sample of Figure 5, with the given changes.
func salesSpec(change func(*catalog.Spec)) catalog.Spec {
	spec := catalog.Spec{Table: "sales", GroupBy: []string{"a, b"}, Size: "100", Maintenance: catalog.Manual}
	if change != nil {
		change(&spec)
	}
	return spec
}

// create makes a sample and checks that it verifies.
func create(t *testing.T, db *testdb.DB, spec catalog.Spec) *catalog.Sample {
	t.Helper()
	s, _, err := maint.Create(t.Context(), db.Conn, spec, nil)
	if err != nil {
		t.Fatal(pgsql.Describe(err))
	}
	mustVerify(t, db, s)
	return s
}

// rebuild draws a stored sample again, after any change to its Spec.
func rebuild(t *testing.T, db *testdb.DB, s *catalog.Sample, change func(*catalog.Spec)) (*catalog.Sample, error) {
	t.Helper()
	s, err := catalog.Reload(t.Context(), db.Conn, s)
	if err != nil {
		t.Fatal(err)
	}
	spec := s.Spec
	if change != nil {
		change(&spec)
	}
	s, _, err = maint.Rebuild(t.Context(), db.Conn, s, spec, sample.Options{})
	return s, err
}

func mustRebuild(t *testing.T, db *testdb.DB, s *catalog.Sample, change func(*catalog.Spec)) *catalog.Sample {
	t.Helper()
	s, err := rebuild(t, db, s, change)
	if err != nil {
		t.Fatal(pgsql.Describe(err))
	}
	return s
}

func problems(t *testing.T, db *testdb.DB, s *catalog.Sample) string {
	t.Helper()
	tx, err := sample.Begin(t.Context(), db.Conn, s)
	if err != nil {
		t.Fatal(err)
	}
	defer pgsql.Rollback(t.Context(), tx)
	report, err := sample.Verify(t.Context(), tx, s)
	if err != nil {
		t.Fatal(pgsql.Describe(err))
	}
	return strings.Join(report.Problems, "; ")
}

func mustVerify(t *testing.T, db *testdb.DB, s *catalog.Sample) {
	t.Helper()
	if found := problems(t, db, s); found != "" {
		t.Fatalf("sample %s does not verify: %s", s.Name, found)
	}
}

// expect checks a query's one value, as text.
func expect(t *testing.T, db *testdb.DB, query, want string) {
	t.Helper()
	if got := value(db.With(t), query); got != want {
		t.Errorf("%s\ngot  %s\nwant %s", query, got, want)
	}
}

func value(db *testdb.DB, query string) string {
	return testdb.Value[string](db, "SELECT coalesce(("+query+")::text, 'NULL')")
}

// sizes is the query for the number of sampled rows in each group of a view, in order.
func sizes(view, groups string) string {
	return "SELECT string_agg(n::text, ' ') FROM (SELECT count(*) AS n FROM " + view + " GROUP BY " + groups + " ORDER BY " + groups + ") AS g"
}

// refused checks that a Spec fails with a message that has each of the given parts.
func refused(t *testing.T, db *testdb.DB, spec catalog.Spec, parts ...string) {
	t.Helper()
	const objects = `SELECT (SELECT count(*) FROM pg_class) + (SELECT count(*) FROM pg_namespace) + (SELECT count(*) FROM pg_proc)`
	before := value(db, objects)
	_, _, err := maint.Create(t.Context(), db.Conn, spec, nil)
	mentions(t, err, parts...)
	expect(t, db, objects, before)
}

func mentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one that says %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(pgsql.Describe(err), part) {
			t.Errorf("the error does not say %q: %s", part, pgsql.Describe(err))
		}
	}
}
