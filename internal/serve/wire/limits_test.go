package wire

import (
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/testdb"
)

func (p *port) dial(tb testing.TB) net.Conn {
	tb.Helper()
	conn, err := new(net.Dialer).DialContext(tb.Context(), "tcp", p.Addr().String())
	must(tb, err)
	tb.Cleanup(func() { conn.Close() })
	return conn
}

// lastWords returns what arrives until the other side closes the connection.
func lastWords(tb testing.TB, conn net.Conn) string {
	tb.Helper()
	must(tb, conn.SetReadDeadline(time.Now().Add(20*time.Second)))
	data, err := io.ReadAll(conn)
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		tb.Fatalf("the connection stayed open after %q", data)
	}
	return string(data)
}

func waitUntilBusy(tb testing.TB, db *testdb.DB, event string) {
	tb.Helper()
	testdb.Eventually(tb, "a statement waits for "+event, func() bool {
		return testdb.Value[bool](db, "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = $1", event)
	})
}

func TestAFullPortRefusesClientsButTakesCancelRequests(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	p := openPort(t, db, Config{MaxConnections: 1})
	c := p.connect(t)
	_, err := pgconn.Connect(t.Context(), p.url(db))
	wantCode(t, err, pgerrcode.TooManyConnections)

	sleeping := c.PgConn().Exec(t.Context(), "SELECT pg_sleep(30)")
	waitUntilBusy(t, db, "PgSleep")
	must(t, c.PgConn().CancelRequest(t.Context()))
	wantCode(t, sleeping.Close(), pgerrcode.QueryCanceled)

	must(t, c.Close(t.Context()))
	testdb.Eventually(t, "the place is free", func() bool { return !p.sessions.full() })
	p.connect(t).exec("SELECT")
}

func TestCancelStopsAQueryOnTheSample(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	c := openPort(t, db, Config{}).connect(t)
	c.simple(byRegion)
	db.Session().Exec("BEGIN; LOCK congress_1.rows")
	c.exec("BEGIN")
	blocked := c.PgConn().Exec(t.Context(), byRegion)
	waitUntilBusy(t, db, "relation")
	must(t, c.PgConn().CancelRequest(t.Context()))
	wantCode(t, blocked.Close(), pgerrcode.QueryCanceled)
	wantEqual(t, c.PgConn().TxStatus(), aborted)
	c.exec("ROLLBACK; SET statement_timeout = 100")
	c.fails(byRegion, pgerrcode.QueryCanceled)
}

func TestMalformedClientsEndOnlyTheirOwnConnection(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	p := openPort(t, db, Config{MaxMessageBytes: 20_000})
	bystander := p.connect(t)
	for sent, want := range map[string]string{
		"GET / HT":                         "invalid length of startup packet",
		"\x00\x00\x00\x08\x00\x02\x00\x00": "unsupported frontend protocol 2.0",
	} {
		conn := p.dial(t)
		_, err := io.WriteString(conn, sent)
		must(t, err)
		wantText(t, lastWords(t, conn), want)
	}
	for sent, want := range map[string]string{
		"Q\x00\x00\x00\x01": "invalid message length",
		"Q\x00\x01\x00\x00": "exceeds the port's limit of 20000",
		"?\x00\x00\x00\x04": "invalid frontend message type",
	} {
		conn := connectRaw(t, p.url(db))
		_, err := io.WriteString(conn, sent)
		must(t, err)
		wantText(t, lastWords(t, conn), want)
	}
	bystander.exec("SELECT")
}

func TestStalledClientsKeepNobodyOut(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	wantText(t, lastWords(t, openPort(t, db, Config{AuthTimeout: 50 * time.Millisecond}).dial(t)), "too long to authenticate")

	p := openPort(t, db, Config{MaxConnections: 2})
	for range maxWaiting + 10 {
		p.dial(t)
	}
	deaf := connectRaw(t, p.url(db))
	must(t, writeMessages(deaf, simple("SELECT repeat('x', 1000) FROM generate_series(1, 100000)")))
	waitUntilBusy(t, db, "ClientWrite")
	p.connect(t).exec("SELECT")
	p.sessions.mu.Lock()
	defer p.sessions.mu.Unlock()
	if waiting := p.sessions.waiting.Len(); waiting > maxWaiting+2 {
		t.Errorf("%d connections wait", waiting)
	}
}

func TestEitherSideEndsTheSession(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	p := openPort(t, db, Config{})

	finished := connectRaw(t, p.url(db, "sslmode=disable"))
	must(t, writeMessages(finished, simple("SELECT 'still' || ' answered'")))
	must(t, finished.Conn.(*net.TCPConn).CloseWrite()) //nolint:forcetypeassert // It was dialled without TLS.
	wantText(t, lastWords(t, finished), "still answered")

	killed := connectRaw(t, p.url(db))
	must(t, writeMessages(killed, simple("SELECT pg_terminate_backend(pg_backend_pid())")))
	wantText(t, lastWords(t, killed), "administrator command")

	open := connectRaw(t, p.url(db))
	p.stop()
	wantText(t, lastWords(t, open), "congressd is shutting down")
}

func TestNotificationsReachAnIdleClient(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	c := openPort(t, db, Config{}).connect(t)
	c.exec("LISTEN bell")
	db.Exec("NOTIFY bell, 'rung'")
	notification, err := c.WaitForNotification(t.Context())
	must(t, err)
	wantEqual(t, notification.Payload, "rung")
}

func TestAnAnswerTooLargeToHoldIsStreamedExactly(t *testing.T) {
	t.Parallel()
	p := openPort(t, sampledSales(t, "5%"), Config{})
	c := p.connect(t)
	const tooLarge = "exact answer: the approximate answer is too large"
	wide := func(repeats int) {
		t.Helper()
		sql := fmt.Sprintf("SELECT repeat(region, %d), sum(abs(amount)) FROM sales GROUP BY region", repeats)
		wantEqual(t, strings.Count(c.simple(sql), "\n"), 3)
	}
	wide(maxHeldMessageBytes / 5)
	c.wantNotice(tooLarge)

	p.held.Add(maxSharedBytes) // As if other clients held that much.
	wide(assuredBytes / 10)
	c.wantNotice(tooLarge)
	wide(1)
	c.wantNotice(approximate)
	p.held.Add(-maxSharedBytes)
	wide(assuredBytes / 10)
	c.wantNotice(approximate)
	testdb.Eventually(t, "nothing is held", func() bool { return p.held.Load() == 0 })
}

func TestRelayingAllocatesNothing(t *testing.T) {
	s := newSession(&Server{config: Config{}.withDefaults(), metrics: newMetrics()}, nil)
	s.tables = new(sampledTables)
	s.tables.views.names.Store(newViewNames([][][]byte{{[]byte("by_branch"), {1}}, {[]byte("By Zürich"), {1}}}))
	s.tables.views.due.Store(new(time.Now().Add(time.Hour)))
	s.requests.init(s, io.Discard, io.Discard)
	s.replies = replyRelay{session: s, client: io.Discard}
	var requests, replies strings.Builder
	const sql = "SELECT lower(abalance) FROM pgbench_accounts WHERE aid IN ($1)"
	must(t, writeMessages(&requests, append(unsynced(sql, "1"), &pgproto3.Sync{}, simple(sql))...))
	result := []pgproto3.BackendMessage{&pgproto3.RowDescription{}, &pgproto3.DataRow{}, &pgproto3.CommandComplete{}, &pgproto3.ReadyForQuery{TxStatus: idle}}
	must(t, writeMessages(&replies, append(append([]pgproto3.BackendMessage{&pgproto3.ParseComplete{}, &pgproto3.BindComplete{}}, result...), result...)...))
	sent, received := []byte(requests.String()), []byte(replies.String())
	wantEqual(t, testing.AllocsPerRun(100, func() {
		_, err := s.requests.consume(t.Context(), sent)
		must(t, err)
		_, err = s.replies.consume(received)
		must(t, err)
	}), 0)
	_, empty := s.pending.snapshot()
	wantEqual(t, empty, true)
}
