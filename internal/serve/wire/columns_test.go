package wire

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
)

// moveErrorsLast reorders a rendered answer of the columns sum, its error, region, avg, its error, id.
func moveErrorsLast(answer string) string {
	lines := strings.Split(answer, "\n")
	for i, line := range lines {
		separator := line[len(line)-1:]
		c := strings.SplitAfter(line, separator)
		lines[i] = c[0] + c[2] + c[3] + c[5] + c[1] + c[4]
	}
	return strings.Join(lines, "\n")
}

func TestErrorsLastKeepsEachColumnInItsPlace(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	p := openPort(t, db, Config{})
	const sql = "SELECT sum(abs(amount)), region, avg(abs(price)), upper(region) AS id FROM sales GROUP BY 2 ORDER BY 1 DESC"
	on := p.connect(t, "options=-c congress.errors=on")
	last := p.connect(t)
	last.exec("SET congress.errors = last")
	wantText(t, last.simple(sql), "sum;region;avg;id;sum_error;avg_error;\n")
	_, err := last.PgConn().Prepare(t.Context(), "s", sql, nil)
	must(t, err)

	// Some estimates meet 11.5% and some miss it.
	for _, setting := range []string{"max_error = off", "max_error = '11.5%'", "on_miss = blank", "on_miss = exact; SET congress.max_error = '0.1%'"} {
		on.exec("SET congress." + setting)
		last.exec("SET congress." + setting)
		want := moveErrorsLast(on.simple(sql))
		wantEqual(t, last.simple(sql), want)
		wantEqual(t, last.prepared("s"), want)
	}

	// The statement keeps its columns whatever the setting becomes, and each its own format.
	last.exec("SET congress.max_error = off; SET congress.errors = on")
	row := last.PgConn().ExecPrepared(t.Context(), "s", nil, nil, []int16{0, 0, 0, 0, 1, 0}).Read().Rows[0]
	if string(row[1]) != "north" || !(math.Float64frombits(binary.BigEndian.Uint64(row[4])) > 1000) {
		t.Errorf("got %q", row)
	}
	db.MustRun("drop", "sales")
	wantText(t, last.prepared("s"), "|NORTH|0|0|\n")
}
