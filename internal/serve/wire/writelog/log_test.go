package writelog

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

// noted lists a log's mentions of the given uses.
func noted(l *Log, uses string) string {
	texts := slices.Sorted(maps.Keys(l.mentions))
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return !strings.Contains(uses, text[:1]) }), " ")
}

func TestStatementsLeaveTheirWriteSets(t *testing.T) {
	for sql, want := range map[string]string{
		"": "", ";;": "", "SELECT 1, $1, 1e5": "", "begin; SET x = 'update t'; SAVEPOINT s; FETCH 1 FROM c; COMMIT": "",
		"SELECT 'f(', $$g($$, $a$ $$ h( $a$, E'\\' i(', '\\' -- j(\n /* k( /* l( */ m( */": "",
		"SELECT * FROM t FOR UPDATE OF t FOR NO KEY UPDATE NOWAIT":                         "",
		"SELECT t.update u, delete, insert FROM t":                                         "",
		`SELECT F (1), s."G""g"/**/(2), a$b(3)--` + "\rFROM h()":                           `cG"g ca$b cf ch`,
		"INSERT INTO s.T (a) VALUES (f(1)) ON CONFLICT DO UPDATE SET a = 1":                "cf cvalues wt",
		`update only "T" set a = 1; DELETE FROM ONLY u; SELECT 1`:                          "wT wu",
		"UPDATE ONLY (t) SET a = 1":                                                        "w",
		"WITH x AS (DELETE FROM a RETURNING *) INSERT INTO b TABLE x":                      "cas wa wb",
		"MERGE INTO t USING u ON true WHEN MATCHED THEN UPDATE SET a = 1":                  "wt",
		"EXPLAIN ANALYZE UPDATE t SET a = 1":                                               "wt",
		"COPY t (a, b) FROM STDIN":                                                         "wt",
		"COPY BINARY t FROM 'file'":                                                        "wt",
		"COPY t (a) TO STDOUT":                                                             "",
		"COPY (UPDATE t SET a = 1 RETURNING a) TO STDOUT":                                  "wt",
		"CREATE TEMP TABLE t AS SELECT f()":                                                "cf",
		"PREPARE p (int) AS UPDATE t SET a = $1":                                           "",
		"PREPARE p AS UPDATE t SET a = 1; EXPLAIN ANALYZE EXECUTE P":                       "wt",
		"PREPARE p AS UPDATE t SET a = 1; PREPARE p AS SELECT; EXECUTE p":                  "wt",
		"PREPARE p AS DELETE FROM t; DEALLOCATE p; PREPARE p AS SELECT; EXECUTE p":         "",
		"PREPARE TRANSACTION 'x'":                                                          "",
		"EXECUTE p":                                                                        "*", "CALL p()": "*", "DO $$$$": "*", "TRUNCATE t": "*", "COMMIT PREPARED 'x'": "*",
		"ALTER TABLE t DETACH PARTITION u": "*", "REFRESH MATERIALIZED VIEW m": "*", `SELECT U&"\0066"()`: "*",
		"SELECT 'open": "*", "SELECT /* open": "*", "SELECT $a$ open": "*", "SELECT " + strings.Repeat("f", 300) + "()": "*",
	} {
		var l Log
		l.Run([]byte(sql), false)
		if got := noted(&l, "cw*"); got != want {
			t.Errorf("%s: got %q, want %q", sql, got, want)
		}
	}
	var l Log
	l.Run([]byte(`SELECT '\'', f(), '\'' FROM V`), true)
	if got := noted(&l, "cn"); got != "cf nfrom nselect nv" {
		t.Errorf("with backslash escapes: %q", got)
	}
}

func TestOnlyWhatMayHaveCommittedStays(t *testing.T) {
	var l Log
	l.Prepare([]byte("a"), []byte("DELETE FROM a"), false)
	l.Prepare(nil, []byte("DELETE FROM b"), false)
	l.Bind([]byte("a"))
	l.Commit(time.Now())
	l.Bind([]byte("a"))
	l.Bind(nil)
	l.Rollback()
	if got := noted(&l, "w*"); got != "wa" {
		t.Errorf("got %q", got)
	}
	l.Close([]byte("a"))
	l.Bind([]byte("a"))
	if got := noted(&l, "*"); got != "*" {
		t.Error("a statement that is not known counts as harmless")
	}
}

func TestMemoryIsBounded(t *testing.T) {
	var l Log
	for i := range 50_000 {
		sql := fmt.Appendf(nil, "SELECT column_%d", i)
		l.Prepare(sql, sql, false)
		l.Run(sql, false)
	}
	if len(l.mentions) > maxMentions+1 || l.statements.bytes > maxStatementBytes || noted(&l, "*") != "*" {
		t.Errorf("%d mentions and %d bytes of statements", len(l.mentions), l.statements.bytes)
	}
}

func TestRecurringStatementsAllocateNothing(t *testing.T) {
	var l Log
	sql := []byte("SELECT abalance FROM pgbench_accounts WHERE aid = 7; UPDATE t SET a = lower('x')")
	now := time.Now()
	allocations := testing.AllocsPerRun(10, func() {
		l.Run(sql, false)
		l.Prepare(nil, sql, false)
		l.Bind(nil)
		l.Commit(now)
	})
	if allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestServersTimeIsNeverUnderstated(t *testing.T) {
	local := time.Now()
	c := clock{local: local, server: local.Add(-time.Hour)}
	if got := c.server.Sub(c.latest(local.Add(-10 * time.Second))); got.Round(time.Millisecond) != 9995*time.Millisecond {
		t.Errorf("ten seconds ago is taken for %v ago", got)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("PREPARE p AS WITH x AS (UPDATE s.\"t\" SET a = E'\\'' || $a$b$a$) SELECT 1; COPY t FROM STDIN; EXECUTE p; DEALLOCATE")
	f.Fuzz(func(t *testing.T, sql string) {
		sql, _, _ = strings.Cut(sql, "\x00") // The protocol ends the text there.
		var l Log
		l.Run([]byte(sql), false)
		if len(l.open) != len(l.mentions) {
			t.Errorf("%d of %d mentions are open", len(l.open), len(l.mentions))
		}
	})
}
