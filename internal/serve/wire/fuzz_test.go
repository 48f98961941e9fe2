package wire

import (
	"bytes"
	"net"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

// FuzzClient sends any bytes, before or after logging in. The port must not panic, must end the
// connection once the client has, and must go on serving others. Coverage varies with timing, so
// run it with -fuzzminimizetime 1x.
func FuzzClient(f *testing.F) {
	db := sampledSales(f, "5%")
	db.Exec("ALTER ROLE CURRENT_USER SET statement_timeout = '2s'")
	p := openPort(f, db, Config{MaxMessageBytes: 1 << 20})
	bystander := p.connect(f)
	address := p.url(db, "sslmode=disable")

	startup := &pgproto3.StartupMessage{ProtocolVersion: pgproto3.ProtocolVersionNumber, Parameters: map[string]string{"user": db.Role}}
	for i, messages := range []script{
		{&pgproto3.SSLRequest{}, &pgproto3.GSSEncRequest{}, startup, &pgproto3.PasswordMessage{Password: "x"}},
		{&pgproto3.CancelRequest{ProcessID: 1, SecretKey: []byte("abcd")}},
		{simple("SET congress.errors = on"), simple("BEGIN; EXPLAIN " + byRegion + "; DECLARE c CURSOR FOR " + byRegion)},
		slices.Concat(unsynced("SELECT avg(amount) FROM sales WHERE id > $1", "7"), script{&pgproto3.Execute{MaxRows: 1}, closePortal("")}, synced),
		slices.Concat(script{simple("CREATE TEMP TABLE t (n int); COPY t FROM STDIN"), &pgproto3.CopyData{Data: []byte("1\n")}}, unsynced(byRegion)),
	} {
		var data bytes.Buffer
		must(f, writeMessages(&data, messages...))
		f.Add(i >= 2, data.Bytes())
	}

	f.Fuzz(func(t *testing.T, loggedIn bool, data []byte) {
		var conn net.Conn
		if loggedIn {
			conn = connectRaw(t, address).Conn
		} else {
			conn = p.dial(t)
		}
		go func() {
			// The port may hang up first.
			_, _ = conn.Write(data)
			_ = conn.(*net.TCPConn).CloseWrite() //nolint:forcetypeassert // It was dialled without TLS.
		}()
		lastWords(t, conn)
		must(t, bystander.Ping(t.Context()))
	})
}

// FuzzStatementText covers what the port makes of a statement before the server sees it.
func FuzzStatementText(f *testing.F) {
	for _, sql := range append([]string{"EXPLAIN (ANALYZE) " + byRegion, "DECLARE c CURSOR FOR (" + byRegion + ")", "SET congress.mode = 1"}, corpus[:30]...) {
		f.Add(sql)
	}
	f.Fuzz(func(t *testing.T, sql string) {
		needsInspection([]byte(sql))
		_, _ = checkSetting(sql)
		if u, ok := unwrap(sql); ok {
			wantEqual(t, u.prefix+u.query, sql)
		}
		for _, p := range split(sql, true) {
			wantEqual(t, string([]rune(sql)[p.offset:][:len([]rune(p.text))]), p.text)
		}
	})
}
