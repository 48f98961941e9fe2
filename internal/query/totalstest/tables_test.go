package totalstest

import (
	_ "embed"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"text/template"
	"time"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

//go:embed testdata/tables.sql
var tablesSQL string

const tableRows = 4000

// layout is a kind of table and the totals kept for it.
type layout struct {
	name     string
	TimeType string
	// Partitions is the column that partitions the table, if any does.
	Partitions        string
	Indexed, Infinite bool
	sets              []string
}

var layouts = []layout{
	{
		name: "timestamptz by quarter-hour", TimeType: "timestamptz", Infinite: true,
		sets: []string{"region, at by quarter-hour", "region, at by day", "at by minute"},
	},
	{
		name: "timestamptz by hour with an index", TimeType: "timestamptz", Indexed: true, Partitions: "at",
		sets: []string{"region, at by hour", "at by quarter-hour"},
	},
	{
		name: "timestamp with an index", TimeType: "timestamp", Indexed: true, Infinite: true, Partitions: "batch",
		sets: []string{"region, at by hour", "at by day"},
	},
	{name: "date", TimeType: "date", Infinite: true, Partitions: "at", sets: []string{"region, at by day"}},
}

// turningPoint is a time, in UTC, at which a zone's clock or the calendar does something unusual.
type turningPoint struct{ at, zone string }

var turningPoints = []turningPoint{
	{"1970-01-01 00:00:00", "Africa/Monrovia"},     // Epochs change sign, 44½ minutes before its midnight.
	{"2006-10-29 02:30:00", "America/St_Johns"},    // It goes back from 00:01 into the day before.
	{"2010-03-14 01:00:00", "America/St_Johns"},    // As a local time, this is the last minute that it skips.
	{"2011-12-30 10:00:00", "Pacific/Apia"},        // It skips a day.
	{"2024-01-31 00:00:00", "UTC"},                 // A month later, two days become one.
	{"2024-02-29 18:15:00", "Asia/Kathmandu"},      // A month ends, and then in Kolkata.
	{"2024-03-31 01:00:00", "Europe/Berlin"},       // It goes forward.
	{"2024-04-06 15:00:00", "Australia/Lord_Howe"}, // It goes back by half an hour, an hour after Chatham.
	{"2024-04-07 03:00:00", "America/Santiago"},    // It goes back at midnight.
	{"2024-09-08 04:00:00", "America/Santiago"},    // It skips a midnight.
	{"2024-10-27 01:00:00", "Europe/Berlin"},       // It goes back.
	{"2024-11-03 05:00:00", "America/Havana"},      // It has midnight twice, an hour before New York goes back.
	{"2025-01-01 00:00:00", "Pacific/Chatham"},     // A year ends.
}

const slotsPerPoint = 8

// drawSlots returns the starts of quarter-hours at and around each turning point in turn.
func drawSlots(t *testing.T, random *rand.Rand) (slots []time.Time) {
	t.Helper()
	within := func(quarters int) int { return random.IntN(2*quarters+1) - quarters }
	for _, point := range turningPoints {
		at, err := time.Parse(time.DateTime, point.at)
		if err != nil {
			t.Fatal(err)
		}
		for _, quarters := range [slotsPerPoint]int{-1, 0, 1, within(4), within(8), within(8), within(24), within(120)} {
			slots = append(slots, at.Add(time.Duration(quarters)*15*time.Minute))
		}
	}
	return slots
}

// table is the table t of one layout, with its sample.
type table struct {
	layout
	Seed  uint64
	Slots []time.Time
	Rows  int // The greatest ID so far.

	db      *testdb.DB
	random  *rand.Rand
	version int // Of the latest rows drawn.
}

func newTable(t *testing.T, l layout, seed uint64, random *rand.Rand) *table {
	t.Helper()
	made := &table{layout: l, Seed: seed, Slots: drawSlots(t, random), Rows: tableRows, db: testdb.New(t), random: random}
	var script strings.Builder
	if err := template.Must(template.New("").Parse(tablesSQL)).Execute(&script, made); err != nil {
		t.Fatal(err)
	}
	made.db.Exec("SET TimeZone = 'UTC'; SET jit = off")
	made.db.Exec(script.String())
	args := []string{"create", "t", "--group-by", "region", "--size", "200", "--seed", strconv.FormatUint(seed, 10)}
	for _, set := range append([]string{"region, tier, paid", "mood, code, rate"}, l.sets...) {
		args = append(args, "--totals", set)
	}
	made.db.MustRun(args...)
	return made
}

// change makes each kind of write once, in a random order.
func (t *table) change() {
	writes := []string{
		"INSERT INTO t SELECT drawn.* FROM generate_series(:first, :last) AS id, draw(id, :version) AS drawn",
		"UPDATE t SET (qty, price, ratio, odd) = (SELECT qty, price, ratio, odd FROM draw(t.id, :version)) WHERE pick(id, 100 + :version, 30) = 0 AND region <> 'void'",
		"UPDATE t SET (at, batch) = (SELECT at, batch FROM draw(t.id, :version)) WHERE pick(id, 100 + :version, 30) = 0",
		"UPDATE t SET (tier, paid, mood, note) = (SELECT tier, paid, mood, note FROM draw(t.id, :version)) WHERE pick(id, 100 + :version, 30) = 0",
		"UPDATE t SET region = 'o''x' WHERE pick(id, 100 + :version, 60) = 0",
		"DELETE FROM t WHERE pick(id, 100 + :version, 30) = 0",
		// These take away whole cells, the extremes of others, and values that no sum can give back.
		"DELETE FROM t WHERE at::date = (SELECT start::date FROM slots WHERE n = pick(0, 100 + :version, 100)) AND region = 'North'",
		"DELETE FROM t WHERE (region, at) IN (SELECT region, max(at) FROM t WHERE isfinite(at) GROUP BY region, at::date) AND pick(id, 100 + :version, 4) = 0",
		"DELETE FROM t WHERE (region, price) IN (SELECT region, min(price) FROM t GROUP BY 1) OR qty = (SELECT max(qty) FROM t)",
		"DELETE FROM t WHERE odd IN ('NaN', 'Infinity') AND pick(id, 100 + :version, 2) = 0",
	}
	first := t.Rows + 1
	t.Rows += tableRows / 10
	for _, i := range t.random.Perm(len(writes)) {
		t.version++
		values := strings.NewReplacer(":first", strconv.Itoa(first), ":last", strconv.Itoa(t.Rows), ":version", strconv.Itoa(t.version))
		t.db.Exec(values.Replace(writes[i]))
	}
}

// daemonPass applies the queue as a daemon does that polls once an hour.
func (t *table) daemonPass(tb testing.TB) {
	tb.Helper()
	sample, err := catalog.Get(tb.Context(), t.db.Conn, "t")
	if err == nil {
		_, err = maint.Refresh(tb.Context(), t.db.Conn, sample, maint.Policy{Options: maint.Options{PollInterval: time.Hour}})
	}
	if err != nil {
		tb.Fatal(err)
	}
}

// removePartition takes away the nth partition's rows, if the table has partitions.
func (t *table) removePartition(n int) {
	if t.Partitions != "" {
		how := oneOf(t.random, []string{"DROP TABLE t_%d", "DROP TABLE t_%d", "ALTER TABLE t DETACH PARTITION t_%d", "TRUNCATE t_%d"})
		t.db.Exec(fmt.Sprintf(how, n))
	}
}
