package advise

import (
	"reflect"
	"testing"

	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/resolve"
)

func TestCatalogAgreesWithTheInstalledOne(t *testing.T) {
	db := newShop(t)
	db.Exec(`CREATE TABLE deferred (k int PRIMARY KEY DEFERRABLE);
		CREATE TABLE parent (k int PRIMARY KEY); CREATE TABLE child () INHERITS (parent);
		CREATE TABLE parted (k int PRIMARY KEY) PARTITION BY RANGE (k); CREATE TABLE part PARTITION OF parted DEFAULT;
		CREATE TABLE odd (k text, n int, m int, UNIQUE (n, m));
		CREATE UNIQUE INDEX ON odd (k COLLATE "C"); CREATE UNIQUE INDEX ON odd (k text_pattern_ops);
		CREATE UNIQUE INDEX ON odd (n) WHERE n > 0; CREATE UNIQUE INDEX ON odd (lower(k));
		CREATE VIEW plain AS TABLE sales;
		CREATE FUNCTION sum(text) RETURNS int LANGUAGE sql RETURN 1`)
	addSample(t, db, "sales", "region")
	relations := []analyze.Name{{Schema: "public", Name: "sales"}}
	for _, name := range []string{"deferred", "parent", "child", "parted", "odd", "plain", "pg_tables", "missing"} {
		relations = append(relations, analyze.Name{Name: name})
	}
	functions := []analyze.Name{{Schema: "pg_catalog", Name: "sum"}, {Schema: "public", Name: "sum"}}
	for _, name := range []string{"sum", "count", "rank", "random", "unnest", "pick", "missing"} {
		functions = append(functions, analyze.Name{Name: name})
	}

	session := query.NewSession(db.Conn.PgConn())
	want, wantFunctions, err := resolve.Installed(t.Context(), session, relations, functions)
	if err != nil {
		t.Fatal(err)
	}
	got, gotFunctions, err := newCatalogCache(db.Conn, resolve.State{}).supposing(only(nil), nil)(t.Context(), session, relations, functions)
	if err != nil {
		t.Fatal(err)
	}
	want[0].Samples = nil
	for i, name := range relations {
		if !reflect.DeepEqual(got[i], want[i]) {
			t.Errorf("%v:\ngot  %+v\nwant %+v", name, got[i], want[i])
		}
	}
	for i, name := range functions {
		if !reflect.DeepEqual(gotFunctions[i], wantFunctions[i]) {
			t.Errorf("%v:\ngot  %+v\nwant %+v", name, gotFunctions[i], wantFunctions[i])
		}
	}
}
