package advise

import (
	"os"
	"slices"
	"strings"
	"testing"

	"congressd/internal/bench/tpch"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func queryTestdata(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile("../../query/testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func newShop(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec("SET jit = off; SET shop.rows = 2000")
	db.Exec(queryTestdata(t, "shop.sql"))
	return db
}

func addSample(t *testing.T, db *testdb.DB, table, groupBy string) {
	t.Helper()
	spec := catalog.Spec{Table: table, GroupBy: []string{groupBy}, Size: "20%", Maintenance: catalog.Manual}
	if _, _, err := maint.Create(t.Context(), db.Conn, spec, nil); err != nil {
		t.Fatal(err)
	}
}

func surveyOf(t *testing.T, db *testdb.DB, queries ...Query) *survey {
	t.Helper()
	planner, err := newPlanner(t.Context(), db.Conn)
	if err != nil {
		t.Fatal(err)
	}
	s, err := planner.survey(t.Context(), queries, func(string, string) {})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// verdict is the tables whose sampled rows would answer a query, or else the reason.
type verdict struct {
	tables []string
	reason string
	// needsMore is set when an estimate would also need a unit sample or a set.
	needsMore bool
}

func judge(t *testing.T, db *testdb.DB, queries ...string) []verdict {
	t.Helper()
	var workload []Query
	for _, sql := range queries {
		workload = append(workload, Query{SQL: sql, Calls: 1})
	}
	s := surveyOf(t, db, workload...)
	verdicts := make([]verdict, len(queries))
	for i, st := range s.statements {
		verdicts[i].reason = st.reason
		for _, table := range s.tables {
			for _, a := range table.asks {
				if a.statement == st && a.uses != nil && a.byUnit == nil && a.beside == nil {
					verdicts[i].tables = append(verdicts[i].tables, table.ShortName)
				} else if a.statement == st {
					verdicts[i].reason = a.noSample
					verdicts[i].needsMore = a.byUnit != nil || a.beside != nil
				}
			}
		}
	}
	return verdicts
}

// checkAgreement takes advice with no schema installed, and then compares it with what queries do
// with a sample of the table.
func checkAgreement(t *testing.T, db *testdb.DB, table, groupBy string, queries []string) {
	t.Helper()
	verdicts := judge(t, db, queries...)
	addSample(t, db, table, groupBy)
	for i, sql := range queries {
		advised := verdicts[i]
		plan, err := query.Prepare(t.Context(), query.NewSession(db.Conn.PgConn()), sql, nil, query.Options{NoTotals: true})
		switch {
		case advised.reason == uncheckedCut: // With no gate, such a query is estimated all the same.
		case err != nil:
			if advised.reason != err.Error() {
				t.Errorf("%s\nadvice: %+v\nquery: %v", sql, advised, err)
			}
		case slices.Contains(advised.tables, table) != (plan.Source == query.FromSample),
			advised.tables == nil && !advised.needsMore && !plan.Unsampled && !strings.HasPrefix(advised.reason, plan.Reason):
			t.Errorf("%s\nadvice: %+v\nquery: %s, %q", sql, advised, plan.Source, plan.Reason)
		}
	}
}

func TestAdviceTakesTheShapesThatQueriesTake(t *testing.T) {
	db := newShop(t)
	db.Exec(`CREATE VIEW paid AS SELECT * FROM sales WHERE paid;
		CREATE VIEW by_region AS SELECT region, sum(qty) AS qty FROM paid GROUP BY 1;
		CREATE VIEW lucky AS SELECT product FROM products WHERE random() < 2`)
	queries := []string{
		"SELECT region, sum(v) FROM (SELECT region, qty * 2 AS v FROM sales OFFSET 0) s GROUP BY 1",
		"SELECT * FROM by_region",
		"SELECT * FROM paid",
		"SELECT min(qty) FROM paid",
		"SELECT count(*) FROM sales JOIN lucky USING (product)",
		"SELECT max(n) FROM (SELECT count(*) AS n FROM sales GROUP BY region) t",
		"SELECT count(DISTINCT qty) FROM sales",
		"SELECT count(*) FROM sales a JOIN sales b USING (id)",
		"SELECT count(*) FROM products LEFT JOIN sales USING (product)",
		"SELECT count(*) + (SELECT max(rank) FROM tags) FROM sales",
		"SELECT count(*) FROM sales WHERE random() < 0.5",
		"SELECT count(*) FROM sales TABLESAMPLE SYSTEM (10)",
		"SELECT count(*) FROM (SELECT * FROM sales LIMIT 5) t",
		"SELECT sum(qty), sum_error(qty) FROM sales",
		"SELECT region, count(*) OVER (), sum(qty) FROM sales WHERE qty > 3 GROUP BY 1",
		"SELECT lower(region), count(*) OVER (), sum(qty) FROM sales GROUP BY 1",
		"SELECT sum(missing) FROM sales",
		"SELECT region, sum(qty) FROM sales WHERE channel = $1 GROUP BY 1",
	}
	for line := range strings.Lines(queryTestdata(t, "awkward.sql")) {
		if !strings.HasPrefix(line, "--") {
			queries = append(queries, line)
		}
	}
	checkAgreement(t, db, "sales", "region", queries)
}

func TestAdviceTakesTheTPCHQueriesThatQueriesTake(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	if err := tpch.Load(t.Context(), db.Conn, 2000); err != nil {
		t.Fatal(err)
	}
	db.Exec("ANALYZE")
	var queries []string
	for n := 1; n <= tpch.Queries; n++ {
		queries = append(queries, tpch.Query(n))
	}
	checkAgreement(t, db, "lineitem", "l_returnflag", queries)
}

func TestAViewIsSampledWhenQueriesWouldNotSeeThroughIt(t *testing.T) {
	db := newShop(t)
	db.Exec(`CREATE VIEW plain AS SELECT * FROM sales;
		CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM sales;
		CREATE VIEW ranked AS SELECT region, rank() OVER (ORDER BY qty) AS qty FROM sales;
		CREATE VIEW daily AS SELECT region, day, sum(qty) AS qty FROM sales GROUP BY 1, 2;
		CREATE VIEW sampled AS SELECT * FROM sales;
		CREATE VIEW above AS SELECT * FROM sampled`)
	addSample(t, db, "sampled", "region")
	for view, want := range map[string]string{
		"plain": "sales", "barrier": "barrier", "ranked": "ranked", "daily": "sales", "sampled": "sampled", "above": "sampled",
	} {
		got := surveyOf(t, db, Query{SQL: "SELECT region, percentile_cont(0.5) WITHIN GROUP (ORDER BY qty) FROM " + view + " GROUP BY 1", Calls: 1})
		if len(got.tables) != 1 || got.tables[0].ShortName != want {
			t.Errorf("%s: got %+v, want %s", view, got.tables, want)
		}
	}
}
