package wire

import (
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
	"pgregory.net/rapid"

	"congressd/internal/testdb"
)

// corpus holds statements that read no sampled table.
var corpus = []string{
	"", ";", "-- only a comment", "SELECT", "SELECT 1, NULL, ''::text, 'é', '\\x00ff'::bytea", "SELEC 1", "SELECT 'open",
	"SELECT 1/0", "SELECT nope FROM other", "SELECT count(*), sum(n), avg(n) FROM other", "SELECT sum(nope) FROM other",
	"SELECT count(*) FROM missing", "SELECT count(*) FROM other WHERE 'sales' <> '' AND nope",
	"SELECT count(*) AS sales FROM other", "WITH sales AS (SELECT * FROM other) SELECT sum(n) FROM sales",
	"SELECT 1; SELECT count(*) FROM other; SELECT 1/0; SELECT 2", "SELECT count(*) FROM other; SELEC 1",
	"SELECT 'é'; /* sales */ SELECT count(*), 'é', nope FROM other",
	"SET LOCAL work_mem = '9MB'; SELECT count(*), current_setting('work_mem') AS sales FROM other",
	"BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) AS sales FROM other; SHOW transaction_isolation; COMMIT",
	"BEGIN; INSERT INTO other VALUES (9); SELECT count(*) FROM other; ROLLBACK",
	"INSERT INTO other VALUES (9); SELECT count(*) AS sales FROM other; SELECT 1/0",
	"BEGIN; DECLARE c CURSOR FOR SELECT sum(n) FROM other; FETCH ALL FROM c; CLOSE c; COMMIT",
	"SELECT count(*) AS sales FROM other; VACUUM other", "SELECT count($1::int) FROM other",
	"EXPLAIN (COSTS OFF) SELECT count(*) FROM other", "EXPLAIN (NOPE) SELECT count(*) AS sales FROM other",
	"COPY (SELECT count(*) FROM other) TO STDOUT", "COPY other TO STDOUT (FORMAT binary)",
	"LISTEN bell; NOTIFY bell, 'rung'", "DO $$BEGIN RAISE NOTICE 'sum(%)', 1; END$$",
	"SET application_name = 'count(*)'", "SET congress.mode = exact", "SET congress.mode TO DEFAULT",
	"PREPARE p AS SELECT count(*) FROM other; EXECUTE p; DEALLOCATE p",
	"CREATE TEMP TABLE sales AS SELECT 1 AS amount; SELECT sum(amount) FROM sales",
	"SELECT count(*), current_setting('jit') AS sales FROM other",
	"SELECT repeat('x', 300000), generate_series(1, 3)", "SELECT generate_series(1, 20000)",
	"SELECT count(*) FROM other /*" + strings.Repeat(" ", 2*maxInspectedBytes) + "*/",
	"SELECT count(*) AS sales, " + strings.Repeat("(", 600) + "1" + strings.Repeat(")", 600) + " FROM other",
	"DO $$BEGIN RAISE '%', repeat('x', 300000); END$$",
}

func TestCorpusGetsTheSameRepliesAsDirectly(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	db.Exec("CREATE TABLE other AS SELECT generate_series(1, 5) AS n")
	direct, through := connectRaw(t, db.URL), connectRaw(t, openPort(t, db, Config{}).url(db))
	for _, sql := range corpus {
		for name, messages := range map[string]script{
			"simple":      {simple(sql)},
			"extended":    unsynced(sql),
			"in a block":  {simple("BEGIN"), simple(sql), simple("SELECT 1")},
			"in pipeline": slices.Concat(unsynced("SELECT 1"), unsynced(sql), unsynced("SELECT 2")),
		} {
			if err := compare(direct, through, messages); err != nil {
				t.Fatalf("%.200s (%s)\n%v", sql, name, err)
			}
		}
	}
	wantEqual(t, through.approximated, 0)
}

func TestCopyKeepsRepliesInStep(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "100%")
	db.Exec("CREATE VIEW fixed AS SELECT 1 AS n; CREATE TABLE sink (n int CHECK (n < 5))")
	direct, through := connectRaw(t, db.URL), connectRaw(t, openPort(t, db, Config{}).url(db))
	data := func(text string) script { return script{&pgproto3.CopyData{Data: []byte(text)}} }
	done := script{&pgproto3.CopyDone{}}
	fail := script{&pgproto3.CopyFail{Message: "enough"}}
	into := "COPY sink FROM STDIN"
	for name, messages := range map[string]script{
		"simple":          slices.Concat(script{simple(into)}, data("1\n"), synced, done),
		"extended":        slices.Concat(unsynced(into), synced, data("1\n"), done, synced),
		"bad row":         slices.Concat(unsynced(into), synced, data("7\n"), data("x\n"), done, synced),
		"given up":        slices.Concat(unsynced(into), synced, synced, fail, synced),
		"refused at once": slices.Concat(unsynced("COPY fixed FROM STDIN"), synced, data("1\n"), done, synced),
	} {
		for _, next := range []script{{simple(byRegion)}, unsynced(byRegion), slices.Concat(unsynced("SELEC"), unsynced(byRegion), synced, unsynced(byRegion))} {
			before := through.approximated
			if err := compare(direct, through, slices.Concat(messages, next)); err != nil {
				t.Fatalf("%s\n%v", name, err)
			}
			wantEqual(t, through.approximated, before+1)
		}
	}
}

// A sample of the whole table gives the exact answer, so whatever a client sends, and in whatever
// order, it must get the replies that the server would give.
func TestAnyConversationOnAFullSampleIsTheServersOwn(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "100%")
	db.Exec("CREATE TABLE other (n int)")
	direct, through := connectRaw(t, db.URL), connectRaw(t, openPort(t, db, Config{}).url(db))
	// From 18 on, the server itself loses track of a pipeline that a simple query ends.
	needsSync := testdb.Value[int](db, "SELECT current_setting('server_version_num')::int") >= 180000
	conversation := rapid.SliceOfN(rapid.Custom(step), 1, 10)
	for seed := range 200 {
		var messages script
		for _, next := range conversation.Example(seed) {
			if _, isSimple := next[0].(*pgproto3.Query); isSimple && needsSync {
				messages = append(messages, synced...)
			}
			messages = append(messages, next...)
		}
		if err := compare(direct, through, messages); err != nil {
			t.Fatalf("seed %d: %s\n%v", seed, describeScript(messages), err)
		}
	}
	if through.approximated < 40 {
		t.Errorf("only %d answers came from the sample", through.approximated)
	}
}

func step(t *rapid.T) script {
	const filtered = "SELECT region, count(*) FROM sales WHERE amount > $1 GROUP BY 1 ORDER BY 1"
	statements := rapid.SampledFrom([]string{
		byRegion, byRegion, byRegion, "BEGIN", "COMMIT", "ROLLBACK", "SAVEPOINT s", "ROLLBACK TO s", "SELECT 1/0",
		"SELECT max(amount), count(*) FROM sales", "SELECT sum(nope) FROM sales", "SELECT sum(amount) / 0 FROM sales",
		"INSERT INTO other VALUES (1)", "DEALLOCATE ALL", "SELECT current_setting('jit')", "SET congress.mode = exact",
		"DECLARE c CURSOR FOR " + byRegion, "FETCH 2 FROM c", "MOVE 1 FROM a", "MOVE ALL FROM b", "CLOSE a",
	})
	name := rapid.SampledFrom([]string{"", "a", "b"})
	statement, portal := name.Draw(t, "statement"), name.Draw(t, "portal")
	bind := &pgproto3.Bind{
		DestinationPortal: portal, PreparedStatement: statement,
		Parameters:        [][]byte{[]byte(rapid.SampledFrom([]string{"100", "900", "x"}).Draw(t, "parameter"))},
		ResultFormatCodes: rapid.SampledFrom([][]int16{nil, {1}, {0, 1}}).Draw(t, "formats"),
	}
	execute := &pgproto3.Execute{Portal: portal, MaxRows: rapid.Uint32Range(0, 3).Draw(t, "rows")}
	return rapid.SampledFrom([]script{
		{simple(statements.Draw(t, "simple"))},
		{simple(statements.Draw(t, "first") + "; " + statements.Draw(t, "second"))},
		unsynced(statements.Draw(t, "extended")),
		{&pgproto3.Parse{Name: statement, Query: filtered}, bind, execute},
		{&pgproto3.Parse{Name: statement, Query: filtered}, describeStatement(statement)},
		{&pgproto3.Parse{Name: statement, Query: "SELECT $1::text, 2"}},
		{bind, execute}, {bind}, {execute}, {describePortal(portal), &pgproto3.Flush{}},
		{closeStatement(statement)}, {closePortal(portal)}, synced, synced, {simple("BEGIN")},
	}).Draw(t, "step")
}

func describeScript(messages script) string {
	var text strings.Builder
	for _, message := range messages {
		encoded, _ := message.Encode(nil)
		text.WriteString("\n" + string(encoded[0]) + " " + strings.ReplaceAll(string(encoded[headerBytes:]), "\x00", "·"))
	}
	return text.String()
}
