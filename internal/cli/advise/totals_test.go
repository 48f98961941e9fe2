package advise

import (
	"fmt"
	"strings"
	"testing"

	"congressd/internal/sample/choose"
	"congressd/internal/testdb"
)

func TestGrainsFollowZonesRangesAndIndexes(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`SET TimeZone = 'UTC';
		CREATE TABLE log AS SELECT at AS plain, at AS indexed, date_trunc('hour', at) AS hourly, 1 AS n
		FROM generate_series(timestamptz '2024-01-01', '2024-12-31', '25247.3 s') AS at;
		CREATE INDEX ON log (indexed); ANALYZE log`)
	const since = " >= '2024-02-01 10:00+00'"
	cases := []struct{ sql, want string }{
		{"SELECT date_trunc('month', plain), count(*) FROM log GROUP BY 1", "day"},
		{"SELECT (plain AT TIME ZONE 'Asia/Tokyo')::date, count(*) FROM log GROUP BY 1", "hour"},
		{"SELECT (plain AT TIME ZONE 'Asia/Kathmandu')::date, count(*) FROM log GROUP BY 1", "quarter-hour"},
		{"SELECT floor(extract(epoch FROM plain) / 300), count(*) FROM log GROUP BY 1", "minute"},
		{"SELECT date_trunc('second', plain), count(*) FROM log GROUP BY 1", "key"},
		{"SELECT hourly, count(*) FROM log GROUP BY 1", "hour"},
		{"SELECT max(n) FROM log WHERE plain" + since, "hour"},
		{"SELECT sum(n) FROM log WHERE plain" + since, "day"},
		{"SELECT plain::date, avg(n) FROM log WHERE plain" + since + " GROUP BY 1", "hour"},
		{"SELECT max(n) FROM log WHERE indexed" + since, "day"},
		{"SELECT max(n) FROM log WHERE indexed" + since + " AND indexed < '2024-02-11'", "hour day"},
		{"SELECT count(*) FROM log WHERE plain > $1", "day or finer"},
	}
	var workload []Query
	for _, c := range cases {
		workload = append(workload, Query{SQL: c.sql, Calls: 1})
	}
	s := surveyOf(t, db, workload...)
	facts, err := choose.Read(t.Context(), db.Conn, s.tables[0].plainSpec())
	if err != nil {
		t.Fatal(err)
	}
	p := &proposer{conn: db.Conn, table: s.tables[0], facts: facts}
	for i, c := range cases {
		shape, err := p.shape(t.Context(), s.statements[i].asks[0].ways[0][0].Need, false)
		var got []string
		for _, b := range shape.Grains {
			got = append(got, fmt.Sprint(b.Grain))
		}
		if shape.Guessed {
			got = append(got, "or finer")
		} else if len(shape.Keys) > 0 {
			got = append(got, "key")
		}
		if err != nil || strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q, %v; want %s", c.sql, got, err, c.want)
		}
	}
}
