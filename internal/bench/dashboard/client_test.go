package dashboard

import (
	"fmt"
	"slices"
	"testing"

	"congressd/internal/bench/tpch"
	"congressd/internal/pg/localpg"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func connect(t *testing.T, url string) *Client {
	t.Helper()
	client, err := Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

func measure(t *testing.T, client *Client, sql string) Result {
	t.Helper()
	result, err := client.Measure(t.Context(), sql)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return result
}

func TestValuesAreNumbersOrLabels(t *testing.T) {
	t.Parallel()
	client := connect(t, testdb.New(t).URL)
	got := measure(t, client, `SELECT 1::int2, 2.50, 0.1::float8 + 0.2, '7', '', true, NULL::int, 'NaN'::float8,
		ARRAY[0.5, NULL], ARRAY['a,b', '1'], NULL::int[]`).Rows
	want := Row{
		Number(1), Number(2.5), Number(0.3), Label("7"), Label(""), Label("t"), {}, Label("NaN"),
		Number(0.5), {}, Label("a,b"), Label("1"), {},
	}
	if len(got) != 1 || !slices.Equal(got[0], want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestThePortSaysItsSourceAndTakesNoWrite(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE t AS SELECT i AS id, i % 2 AS g, 100 + i % 7 AS v FROM generate_series(1, 100000) AS i")
	db.MustRun("create", "t", "--group-by", "g", "--size", "4000", "--seed", "1")
	number, err := localpg.FreePort(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	db.Start("run", "--listen", fmt.Sprintf("127.0.0.1:%d", number))
	address := fmt.Sprintf("host=127.0.0.1 port=%d dbname=%s user=%s password=%s", number, db.Name, db.Role, db.Conn.Config().Password)
	var port *Client
	testdb.Eventually(t, "the port listens", func() bool {
		port, err = Connect(t.Context(), address)
		return err == nil
	})
	defer port.Close()

	for sql, want := range map[string]string{
		"SELECT g, count(*) FROM t GROUP BY g":                "totals",
		"SELECT g, avg(v) FROM t WHERE v > 101 GROUP BY g":    "sample",
		"SELECT length(string_agg(id::text, ',')) > 0 FROM t": "table",
		"SELECT 1": "table",
	} {
		if got := measure(t, port, sql); got.Source() != want {
			t.Errorf("%s: the source is %s (%s), want %s", sql, got.Source(), got.Notice, want)
		}
	}
	for _, client := range []*Client{port, connect(t, db.URL)} {
		_, err := client.Measure(t.Context(), "WITH gone AS (DELETE FROM t RETURNING 1) SELECT count(*) FROM gone")
		if pgsql.Code(err) != "25006" {
			t.Errorf("a write gave %v, want the refusal of a read-only transaction", err)
		}
	}
}

func TestEveryLineitemQueryHasRows(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	if err := tpch.Load(t.Context(), db.Conn, 1000); err != nil {
		t.Fatal(err)
	}
	queries, err := Parse(tpch.Dashboard)
	if err != nil || len(queries) != 25 {
		t.Fatalf("got %d queries and %v, want 25", len(queries), err)
	}
	client := connect(t, db.URL)
	for _, query := range queries {
		if len(measure(t, client, query.SQL).Rows) == 0 {
			t.Errorf("%s has no rows", query.Name)
		}
	}
}
