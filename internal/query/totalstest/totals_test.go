package totalstest

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/query"
	"congressd/internal/testdb"
)

var (
	seed  = flag.Uint64("seed", 1, "the seed of the tables, the writes and the queries")
	draws = flag.Int("draws", 3, "queries of each family, for each table and each state of it")
	why   = flag.Bool("why", false, "log why totals did not answer a query")
)

const (
	// nearMisses is the family that totals need not answer.
	nearMisses = "NEAR_MISSES"
	// clockChanges is the family that is asked around one turning point, in its zone.
	clockChanges = "CLOCK_CHANGES"
	// leastShare of every family but the near misses must come from totals, or the test would prove little.
	leastShare = 0.4
	// mostRefused is the share of queries that the server itself may refuse, so that slips in the grammar show.
	mostRefused = 0.1
)

// extraDraws multiplies the draws of the families that have the most cases.
var extraDraws = map[string]int{nearMisses: 3, clockChanges: 4}

func TestMain(m *testing.M) { testdb.Main(m) }

// tally counts the queries of one family.
type tally struct{ drawn, refused, fromTotals int }

func TestEveryAnswerFromTotalsIsTheTables(t *testing.T) {
	testdb.Long(t)
	tallies := map[string]*tally{}
	for i, l := range layouts {
		t.Run(l.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(*seed, uint64(i)))
			e := examiner{t: t, table: newTable(t, l, *seed, random), rules: readGrammar(l.TimeType), tallies: tallies}
			e.run()
		})
	}
	for _, family := range readGrammar("date").families() {
		count := tallies[family]
		if count == nil {
			continue // -run left no table, or none could be made.
		}
		t.Logf("%-14s %4d drawn, %3d refused by the server, %4d from totals", family, count.drawn, count.refused, count.fromTotals)
		if float64(count.refused) > mostRefused*float64(count.drawn) {
			t.Errorf("%s: the server refused %d of %d queries", family, count.refused, count.drawn)
		}
		if family != nearMisses && float64(count.fromTotals) < leastShare*float64(count.drawn) {
			t.Errorf("%s: totals answered only %d of %d queries; -why gives the reasons", family, count.fromTotals, count.drawn)
		}
	}
}

// examiner asks queries of one table.
type examiner struct {
	t       *testing.T
	table   *table
	rules   grammar
	tallies map[string]*tally
	conn    *pgconn.PgConn
	printed int // Counts the standalone statements that were compared.
	// decks hold each family's templates that are yet to be drawn, so that all get their turn.
	decks map[string][]string
}

func (e *examiner) run() {
	db := e.table.db
	asker := db.Session()
	// With cheap pages, an index pays even on so small a table, and cut buckets are read by it.
	asker.Exec("SET jit = off; SET random_page_cost = 0.01; SET cpu_tuple_cost = 1; SET max_parallel_workers_per_gather = 0")
	e.conn = asker.Conn.PgConn()
	e.decks = map[string][]string{}

	e.askAll("as built")

	// The second pass comes too soon for deleted extremes to be looked for again.
	for range 2 {
		e.table.change()
		e.table.daemonPass(e.t)
	}
	e.table.removePartition(0)
	e.table.daemonPass(e.t)
	e.askAll("after the daemon's passes")

	e.table.change()
	e.table.removePartition(1)
	db.MustRun("refresh")
	e.askAll("after refresh")

	db.MustRun("verify")
	if e.printed == 0 {
		e.t.Error("no printed SQL read totals")
	}
	if builds := testdb.Value[int](db, "SELECT generation FROM congress.status"); builds != 1 {
		e.t.Errorf("the sample was built %d times, so its upkeep went untested", builds)
	}
}

func (e *examiner) askAll(state string) {
	for _, family := range e.rules.families() {
		if e.tallies[family] == nil {
			e.tallies[family] = &tally{}
		}
		for i := range *draws * max(extraDraws[family], 1) {
			q := e.draw(family, i)
			if fault := e.ask(q, e.tallies[family]); fault != "" {
				e.t.Errorf("seed %d, %s:\n%s\n%s", *seed, state, q, fault)
			}
		}
	}
}

// draw makes a family's ith query. Chance alone would seldom bring a zone and its own turning point together.
func (e *examiner) draw(family string, i int) trial {
	zone := oneOf(e.table.random, e.rules["zone"])
	slots := e.table.Slots
	if family == clockChanges {
		point := i % len(turningPoints)
		zone = turningPoints[point].zone
		slots = slots[point*slotsPerPoint:][:slotsPerPoint]
	}
	return e.rules.draw(e.table.random, e.nextTemplate(family), zone, slots)
}

func (e *examiner) nextTemplate(family string) string {
	if len(e.decks[family]) == 0 {
		for _, i := range e.table.random.Perm(len(e.rules[family])) {
			e.decks[family] = append(e.decks[family], e.rules[family][i])
		}
	}
	template := e.decks[family][0]
	e.decks[family] = e.decks[family][1:]
	return template
}

// ask returns what is wrong with the answer to a query, or "".
func (e *examiner) ask(q trial, count *tally) string {
	ctx := e.t.Context()
	count.drawn++
	const settings = "SELECT set_config('TimeZone', $1, false), set_config('DateStyle', $2, false)"
	if _, err := e.direct(settings, [][]byte{[]byte(q.zone), []byte(q.dateStyle)}); err != nil {
		e.t.Fatal(err)
	}
	want, err := e.direct(q.sql, q.params)
	if err != nil {
		count.refused++
		e.explain(q, "the server refused it: "+err.Error())
		return ""
	}

	session := query.NewSession(e.conn)
	// One plan in ten is for a named view, which may check nothing as it runs.
	options := query.Options{Stored: q.params == nil && e.table.random.IntN(10) == 0}
	plan, err := query.Prepare(ctx, session, q.sql, nil, options)
	if err != nil {
		return "Prepare: " + err.Error()
	}
	answer, err := plan.Run(ctx, session, query.Binding{Params: q.params})
	if err != nil {
		return "Run: " + err.Error()
	}
	if answer.Source != query.FromTotals {
		e.explain(q, fmt.Sprintf("the source is %s: %s %v", answer.Source, answer.Reason, plan.Rejections))
		return ""
	}
	count.fromTotals++
	if fault := difference(&pgconn.Result{FieldDescriptions: plan.Fields, Rows: answer.Rows}, want, q.rigor()); fault != "" {
		return fault
	}
	return e.askPrinted(q, plan, want)
}

// askPrinted runs the SQL that rewrite prints and named views keep, whose columns the server describes.
func (e *examiner) askPrinted(q trial, plan *query.Plan, want *pgconn.Result) string {
	sql, err := plan.Standalone()
	if err != nil {
		return "Standalone: " + err.Error()
	}
	if plan.Source != query.FromTotals {
		return ""
	}
	e.printed++
	got, err := e.direct(sql, q.params, plan.ParamOIDs...)
	if err != nil {
		return fmt.Sprintf("the printed SQL fails: %v\n%s", err, sql)
	}
	if fault := difference(got, want, q.rigor()); fault != "" {
		return "in the printed SQL, " + fault
	}
	return ""
}

// direct runs SQL on the server. Unlike Read, it keeps the columns of a result that has no row.
func (e *examiner) direct(sql string, params [][]byte, types ...uint32) (*pgconn.Result, error) {
	reader := e.conn.ExecParams(e.t.Context(), sql, params, types, nil, nil)
	fields := append([]pgconn.FieldDescription(nil), reader.FieldDescriptions()...)
	result := reader.Read()
	result.FieldDescriptions = fields
	return result, result.Err
}

func (e *examiner) explain(q trial, reason string) {
	if *why {
		e.t.Logf("%s\n%s", q, reason)
	}
}
