package wire

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"
)

// fetchedColumns matches the description of a FETCH, which names the tables that the cursor reads.
var fetchedColumns = regexp.MustCompile(`\*pgproto3.RowDescription .*\n`)

func openPortal(sql string, formats ...int16) script {
	return script{simple("BEGIN"), &pgproto3.Parse{Query: sql}, &pgproto3.Bind{DestinationPortal: "p", ResultFormatCodes: formats}, &pgproto3.Sync{}}
}

func executePortal(rows uint32) script {
	return script{&pgproto3.Execute{Portal: "p", MaxRows: rows}, &pgproto3.Sync{}}
}

func TestSQLAndTheProtocolReadOnePortal(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "100%")
	db.Exec("CREATE FUNCTION skip(c refcursor) RETURNS void LANGUAGE plpgsql AS $$BEGIN MOVE 3 FROM c; END$$")
	direct, through := connectRaw(t, db.URL), connectRaw(t, openPort(t, db, Config{}).url(db))
	for _, sql := range []string{
		"SELECT id % 20 AS k, count(*), 'ü' AS k, NULL::date, ARRAY[region] FROM sales GROUP BY 1, region ORDER BY 1",
		"SELECT ROW(id % 20, 1), count(*) FROM sales GROUP BY id % 20 ORDER BY id % 20",
		"SELECT id, count(*), 1, 2, 3, 4, 5, 6, 7 FROM sales GROUP BY 1 ORDER BY 1",
		"SELECT region, count(*) FROM sales WHERE region = 'none' GROUP BY 1",
	} {
		for _, reads := range []script{
			slices.Concat(executePortal(2), script{simple("MOVE FORWARD 10 FROM p")}, executePortal(2)),
			slices.Concat(script{simple("MOVE 5 FROM p")}, executePortal(2), script{simple("FETCH 2 FROM p")}, executePortal(1)),
			slices.Concat(executePortal(1), script{simple("SELECT skip('p')")}, executePortal(1), unsynced("FETCH NEXT FROM p")),
			slices.Concat(executePortal(0), script{simple("FETCH ALL FROM p")}),
			slices.Concat(executePortal(1), script{simple("CLOSE p")}, executePortal(1)),
			slices.Concat(script{simple("SAVEPOINT s; MOVE 1 FROM p; ROLLBACK TO s")}, executePortal(1)),
		} {
			messages := slices.Concat(openPortal(sql), reads)
			before := through.approximated
			want, err := direct.transcript(messages)
			must(t, err)
			got, err := through.transcript(messages)
			must(t, err)
			if fetchedColumns.ReplaceAllString(got, "") != fetchedColumns.ReplaceAllString(want, "") || through.approximated != before+1 {
				t.Fatalf("%s\nthrough the port:\n%.900s\ndirectly:\n%.900s", describeScript(messages), got, want)
			}
		}
	}
	described := "SELECT price, region, count(*) FROM sales WHERE id < 9 GROUP BY 1, 2 ORDER BY 1"
	must(t, compare(direct, through, slices.Concat(openPortal(described, 1, 0, 1), script{describePortal("p")}, executePortal(0))))
}

func TestNamedPortalGivesTheEstimateUnderItsContract(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	through := connectRaw(t, p.url(db))
	rows := func(settings string, messages script) string {
		transcript, err := through.transcript(slices.Concat(script{simple(settings)}, messages))
		must(t, err)
		return strings.Join(regexp.MustCompile(`(?m).*DataRow.*|^error \w+`).FindAllString(transcript, -1), "\n")
	}
	const tight = "SET congress.max_error = '0.1%'; SET congress.on_miss = "
	const records = "SELECT ROW(region), sum(abs(amount)), region FROM sales GROUP BY region ORDER BY region"
	for _, c := range [][2]string{
		{"", byRegion}, {"SET congress.errors = last", byRegion}, {"SET congress.errors = last", records},
		{tight + "blank", byRegion}, {tight + "exact", byRegion}, {"", "EXPLAIN (COSTS OFF) " + byRegion},
	} {
		settings, sql := c[0], c[1]
		read := slices.Concat(openPortal(sql), executePortal(1), script{simple("FETCH 1 FROM p")}, executePortal(0))
		wantEqual(t, rows(settings, read), rows(settings, unsynced(sql)))
	}
	wantEqual(t, rows(tight+"fail", openPortal(byRegion)), "error "+pgerrcode.DataException)
	must(t, compare(connectRaw(t, db.URL), through, slices.Concat(openPortal(failsOnSample(t, p)), executePortal(0))))
}
