package wire

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/prometheus/client_golang/prometheus"

	"congressd/internal/testdb"
)

func TestThePortChoosesAsTheCommandLineDoes(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(strings.Replace(salesSQL, "8000", "80000", 1) + "; ANALYZE sales")
	db.Admin().Exec("DO $$ BEGIN EXECUTE format('ALTER DATABASE %I RESET congress.max_error', current_database()); END $$")
	db.MustRun("create", "sales", "--group-by", "region", "--size", "3%")
	p := openPort(t, db, Config{})

	const rough = "SELECT amount / 20, count(*) FROM sales WHERE amount < %s GROUP BY 1"
	cases := []struct{ sql, value, source, notice string }{
		{"SELECT count(*) FROM sales WHERE id = %s", "7", "exact", "exact answer: the table answers this"},
		{"SELECT region, count(*) FROM sales GROUP BY 1 HAVING count(*) > %s", "7", "totals", "exact answer from the totals"},
		{"SELECT count(*) FROM sales WHERE amount < %s", "800", "sample", "approximate answer"},
		{"SELECT max(region), avg(abs(amount)) FROM sales WHERE length(region) < %s", "800", "sample", "approximate answer"},
		{"SELECT count(*) FROM (SELECT * FROM sales UNION ALL SELECT * FROM sales) AS u WHERE amount < %s", "800", "sample", "approximate answer"},
		{rough, "800", "exact", "exact answer: "},
	}
	for _, one := range cases {
		wantText(t, db.MustRun("query", "--max-error", "auto", "--format", "json", fmt.Sprintf(one.sql, one.value)), `"source":"`+one.source)
		c := p.connect(t)
		want := c.simple(fmt.Sprintf(one.sql, one.value))
		c.wantNotice(one.notice)
		_, err := c.Prepare(t.Context(), "chart", fmt.Sprintf(one.sql, "$1"))
		must(t, err)
		wantEqual(t, len(c.prepared("chart", []byte(one.value))), len(want))
		c.wantNotice(one.notice)
		// Behind another statement of the same transaction, an attempt takes another way.
		c.simple("SELECT 1; " + fmt.Sprintf(one.sql, one.value))
		c.wantNotice(one.notice)
	}
	counted := countsByReason(t, p)
	wantEqual(t, counted["cheap"], 3)
	wantEqual(t, counted["rough"], 3)

	c := p.connect(t)
	c.exec("SET congress.errors = on")
	wantEqual(t, c.simple("SELECT count(*) FROM sales WHERE id = 7"), "count;count_error;\n1|0|")
	c.exec("RESET congress.errors; SET congress.max_time = '1ms'")
	c.simple(fmt.Sprintf(rough, "800"))
	c.wantNotice("the maximum time is 1ms")
	c.fails("SET congress.max_time = 30", pgerrcode.InvalidParameterValue)

	config, err := pgconn.ParseConfig(p.url(db))
	must(t, err)
	var detail string
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) { detail = notice.Detail }
	conn, err := pgconn.ConnectConfig(t.Context(), config)
	must(t, err)
	defer conn.Close(t.Context())
	plan, err := conn.Exec(t.Context(), "EXPLAIN "+fmt.Sprintf(rough, "800")).ReadAll()
	must(t, err)
	wantText(t, render(plan...), "Scan on sales")
	wantText(t, detail, "not sample sales: on the sample the overall error is")
}

func countsByReason(t *testing.T, p *port) map[string]float64 {
	t.Helper()
	registry := prometheus.NewRegistry()
	must(t, registry.Register(p.metrics.fromTable))
	families, err := registry.Gather()
	must(t, err)
	counts := map[string]float64{}
	for _, metric := range families[0].GetMetric() {
		counts[metric.GetLabel()[0].GetValue()] = metric.GetCounter().GetValue()
	}
	return counts
}

func TestGroupsWithoutAnAggregateGetALook(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]bool{
		"SELECT DISTINCT a FROM t":                         true,
		"select a from t group\n by a":                     true,
		"SELECT MAX (a) FROM t":                            true,
		"SELECT * FROM t WHERE a IS NOT DISTINCT FROM 1":   false,
		"SELECT group_by, distinctive FROM t ORDER BY 1":   false,
		"UPDATE t SET a = (SELECT DISTINCT a FROM t) + 1;": false,
	} {
		if needsInspection([]byte(sql)) != want {
			t.Errorf("%s: want %v", sql, want)
		}
	}
}
