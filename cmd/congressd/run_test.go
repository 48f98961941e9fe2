package main

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"congressd/internal/testdb"
)

const visitsTable = `CREATE TABLE visits (id serial PRIMARY KEY, page int, seconds int);
	INSERT INTO visits (page, seconds) SELECT i % 5, i FROM generate_series(1, 1000) i`

func sampleVisits(db *testdb.DB, more ...string) {
	db.MustRun(append([]string{"create", "visits", "--group-by", "page", "--size", "10%"}, more...)...)
}

func addVisits(db *testdb.DB) {
	db.Exec("INSERT INTO visits (page, seconds) SELECT i % 6, i FROM generate_series(1, 100) i")
}

// awaitVisits waits until a view counts as many rows as the table has.
func awaitVisits(t *testing.T, db *testdb.DB, view string) {
	t.Helper()
	testdb.Eventually(t, view+" has followed its table", func() bool {
		return testdb.Value[bool](db, "SELECT coalesce(round(sum(_sf)), 0) = (SELECT count(*) FROM visits) FROM "+view)
	})
}

func awaitLog(t *testing.T, daemon *testdb.Process, words string) {
	t.Helper()
	testdb.Eventually(t, "the log says "+words, func() bool { return strings.Contains(daemon.Stderr(), words) })
}

// daemonPage gets a page from a daemon that was started with --http.
func daemonPage(t *testing.T, daemon *testdb.Process, path string) (int, string) {
	t.Helper()
	awaitLog(t, daemon, "serving HTTP")
	address := regexp.MustCompile(`"serving HTTP" address=(\S+)`).FindStringSubmatch(daemon.Stderr())[1]
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(body)
}

func TestRunKeepsEverySampleItCan(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(visitsTable + "; CREATE TABLE doomed AS TABLE visits")
	daemon := db.Start("run", "--http", "127.0.0.1:0", "--poll-interval", "200ms")
	awaitLog(t, daemon, "not installed")

	db.MustRun("create", "doomed", "--group-by", "page", "--size", "10%", "--name", `"a ""b"" \"`)
	db.Exec("DROP TABLE doomed")
	sampleVisits(db)
	sampleVisits(db, "--name", "timed", "--maintenance", "manual", "--refresh-every", "1s")
	sampleVisits(db, "--name", "frozen", "--maintenance", "manual")
	awaitLog(t, daemon, "has been dropped")
	addVisits(db)
	awaitVisits(t, db, "approx_visits")
	awaitVisits(t, db, "approx_timed")
	if builds := testdb.Value[int](db, "SELECT generation FROM congress.status WHERE name = 'frozen'"); builds != 1 {
		t.Errorf("a manual sample with no schedule was built %d times", builds)
	}

	db.Exec("TRUNCATE visits")
	awaitVisits(t, db, "approx_visits")
	awaitVisits(t, db, "approx_frozen")
	awaitLog(t, daemon, `sample=visits reason="its table was truncated"`)
	_, metrics := daemonPage(t, daemon, "/metrics")
	for _, want := range []string{
		`congressd_rows_applied_total{sample="visits"} 100`, `congressd_rebuilds_total{sample="visits"} 1`,
		`congressd_backlog_rows{sample="visits"} 0`, `congressd_lag_seconds{sample="visits"} 0`,
		`congressd_errors_total{sample="visits"} 0`, `congressd_stale{sample="a \"b\" \\"} 1`,
	} {
		if !strings.Contains(metrics, want+"\n") {
			t.Errorf("/metrics lacks %s", want)
		}
	}
	if result := daemon.Stop(syscall.SIGTERM); result.Code != 0 || result.Stdout != "" || !strings.HasSuffix(result.Stderr, "msg=stopped\n") {
		t.Errorf("after SIGTERM: %+v", result)
	}
}

func TestRunTakesOverFromAnotherDaemon(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(visitsTable)
	sampleVisits(db)
	first, second := db.Start("run"), db.Start("run")
	awaitLog(t, first, "maintaining")
	awaitLog(t, second, "maintaining")
	for range 3 {
		addVisits(db)
		db.MustRun("refresh")
	}
	first.Stop(syscall.SIGKILL)
	addVisits(db)
	awaitVisits(t, db, "approx_visits")
	db.MustRun("verify")
	if log := second.Stderr(); strings.Contains(log, "ERROR") || strings.Contains(log, "rebuilt") {
		t.Errorf("the daemons disturbed each other:\n%s", log)
	}
}

func TestRunOutlastsACrashAndWaitsOnAStandby(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t, "max_prepared_transactions=0")
	db.Exec(visitsTable)
	sampleVisits(db)

	// With polls an hour apart, only LISTEN can be at work.
	rung := db.Start("run", "--poll-interval", "1h")
	awaitLog(t, rung, "listening for changes")
	testdb.Eventually(t, "the daemon has gone quiet", func() bool {
		return testdb.Value[bool](db, `SELECT bool_and(state = 'idle' AND state_change < now() - interval '0.5 s')
			FROM pg_stat_activity WHERE application_name = 'congressd' AND pid <> pg_backend_pid()`)
	})
	addVisits(db)
	awaitVisits(t, db, "approx_visits")
	rung.Stop(syscall.SIGTERM)

	daemon := db.Start("run", "--http", "127.0.0.1:0", "--poll-interval", "100ms")
	ready := func(want int) func() bool {
		return func() bool { code, _ := daemonPage(t, daemon, "/readyz"); return code == want }
	}
	testdb.Eventually(t, "the daemon is ready", ready(http.StatusOK))
	awaitLog(t, daemon, "listening for changes")
	db.Server.Crash()
	testdb.Eventually(t, "the daemon is not ready", ready(http.StatusServiceUnavailable))
	if code, _ := daemonPage(t, daemon, "/healthz"); code != http.StatusOK {
		t.Errorf("/healthz gave %d while the database was down", code)
	}
	awaitLog(t, daemon, "lost the LISTEN connection")
	db.Restart()
	addVisits(db)
	awaitVisits(t, db, "approx_visits")
	daemon.Stop(syscall.SIGTERM)

	addVisits(db)
	standby := db.Standby()
	waiting := standby.Start("run", "--poll-interval", "100ms")
	awaitLog(t, waiting, "standby")
	if got := testdb.Value[string](standby, "SELECT state || ' ' || backlog FROM congress.status"); got != "ready 100" {
		t.Errorf("the standby shows %q", got)
	}
	if result := standby.Run("refresh"); result.Code != 0 || !strings.Contains(result.Stderr, "standby") {
		t.Errorf("refresh on a standby: %+v", result)
	}
	standby.Admin().Exec("SELECT pg_promote()")
	addVisits(standby)
	awaitVisits(t, standby, "approx_visits")
	standby.MustRun("verify")
	if strings.Contains(waiting.Stderr(), "rebuilt") {
		t.Errorf("promotion caused a rebuild:\n%s", waiting.Stderr())
	}
}

func TestCommandsWorkThroughPgBouncer(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(visitsTable)
	pooled := "--db=" + db.ThroughPooler(10).URL
	sampleVisits(db, pooled)
	daemon := db.Start("run", pooled)
	awaitLog(t, daemon, "PgBouncer")
	addVisits(db)
	awaitVisits(t, db, "approx_visits")
	if log := daemon.Stop(syscall.SIGTERM).Stderr; strings.Contains(log, "ERROR") {
		t.Error(log)
	}
	addVisits(db)
	for _, command := range [][]string{
		{"refresh"}, {"refresh", "--full"}, {"verify"}, {"status", "--check"},
		{"query", "SELECT page, avg(seconds) FROM visits GROUP BY page"}, {"drop", "visits"}, {"uninstall"},
	} {
		db.MustRun(append(command, pooled)...)
	}
}

func TestRunRefusesBadSettings(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	for _, flag := range []string{"--workers=1000", "--workers=-1", "--poll-interval=-1s", "--log-level=loud", "--log-format=xml", "--http=nowhere"} {
		if result := db.Run("run", flag); result.Code != exitUsage || !strings.Contains(result.Stderr, strings.Split(flag, "=")[0]) {
			t.Errorf("%s: %+v", flag, result)
		}
	}
}

func TestRunFollowsATableThatIsDroppedAndMadeAgain(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(visitsTable)
	sampleVisits(db)
	daemon := db.Start("run", "--poll-interval", "200ms")
	awaitLog(t, daemon, "maintaining samples")
	db.Exec("DROP VIEW approx_visits")
	awaitLog(t, daemon, "approx_visits is missing")
	db.Exec("DROP TABLE visits")
	awaitLog(t, daemon, "has been dropped")
	db.Exec(visitsTable)
	awaitLog(t, daemon, "rebuilt")
	addVisits(db)
	awaitVisits(t, db, "approx_visits")
}
