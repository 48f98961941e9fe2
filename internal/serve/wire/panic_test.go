package wire

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/guard"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

// faultyConn is a server connection that panics when it carries one of two words.
type faultyConn struct{ net.Conn }

func (c faultyConn) Write(data []byte) (int, error) {
	if bytes.Contains(data, []byte("bad_request")) {
		panic("a bug")
	}
	return c.Conn.Write(data)
}

func (c faultyConn) Read(data []byte) (int, error) {
	n, err := c.Conn.Read(data)
	if bytes.Contains(data[:n], []byte("bad_reply")) {
		panic("a bug")
	}
	return n, err
}

func TestAPanicEndsOnlyItsSession(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	database, err := pgsql.ParseConfig(withParameter(db.URL, "sslmode=disable"))
	must(t, err)
	dial := database.DialFunc
	database.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		return faultyConn{conn}, err
	}
	var logged strings.Builder
	server, err := Listen(t.Context(), Config{Address: "127.0.0.1:0"}, &database.Config, slog.New(slog.NewTextHandler(&logged, nil)))
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := guard.Go(func() error {
		server.Serve(ctx)
		return nil
	})
	p := &port{Server: server, tb: t, db: db}

	bystander := p.connect(t)
	for _, sql := range []string{"SELECT 'bad_request'", "SELECT 'bad_' || 'reply'"} {
		result := p.connect(t).PgConn().ExecParams(ctx, sql, nil, nil, nil, nil).Read()
		wantEqual(t, wantCode(t, result.Err, pgerrcode.InternalError).Message, "internal error in congressd")
		bystander.exec("SELECT 1")
	}
	stop()
	must(t, <-served)
	wantText(t, logged.String(), "faultyConn.Write")
	wantText(t, logged.String(), "faultyConn.Read")
}
