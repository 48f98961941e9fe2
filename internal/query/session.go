package query

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/resolve"
)

// Binding holds a statement's parameters and the formats of its results.
type Binding = resolve.Binding

// Statement is one SQL statement, ready to run.
type Statement = resolve.Statement

// Session is the server connection on which a query will run.
type Session interface {
	resolve.Session
	// LastWrite returns a time, by the server's clock, by which the session had committed the last
	// of what may have been writes to a sample's tables. It is zero if there was none.
	LastWrite(ctx context.Context, sample *catalog.Sample) (time.Time, error)
}

// NewSession returns a Session on conn. Each call takes one round trip, and replaces the
// connection's unnamed statement. Inside a transaction it runs under a savepoint.
//
// It is for a connection that only reads: it knows of no write that conn has committed.
func NewSession(conn *pgconn.PgConn) Session { return connSession{conn} }

type connSession struct{ conn *pgconn.PgConn }

const (
	setSavepoint     = "SAVEPOINT congress_probe"
	releaseSavepoint = "RELEASE congress_probe"
	undoSavepoint    = "ROLLBACK TO congress_probe; " + releaseSavepoint
)

func (connSession) LastWrite(context.Context, *catalog.Sample) (time.Time, error) {
	return time.Time{}, nil
}

func (s connSession) Query(ctx context.Context, st Statement) (*pgconn.Result, error) {
	var result *pgconn.Result
	err := s.protected(ctx, func(p *pgconn.Pipeline) {
		p.SendQueryParams(st.SQL, st.Params, st.ParamOIDs, st.ParamFormats, st.ResultFormats)
	}, func(p *pgconn.Pipeline) (err error) {
		result, err = nextResult(p)
		return err
	})
	return result, err
}

func (s connSession) Describe(ctx context.Context, sql string, paramOIDs []uint32) (*pgconn.StatementDescription, error) {
	var description *pgconn.StatementDescription
	err := s.protected(ctx, func(p *pgconn.Pipeline) {
		p.SendPrepare("", sql, paramOIDs)
	}, func(p *pgconn.Pipeline) (err error) {
		description, err = next[*pgconn.StatementDescription](p)
		return err
	})
	return description, err
}

// protected sends one request and reads its reply, under a savepoint if a transaction is open.
func (s connSession) protected(ctx context.Context, send func(*pgconn.Pipeline), receive func(*pgconn.Pipeline) error) error {
	inTransaction := s.conn.TxStatus() == 'T'
	p := s.conn.StartPipeline(ctx)
	if inTransaction {
		p.SendQueryParams(setSavepoint, nil, nil, nil, nil)
	}
	send(p)
	if inTransaction {
		p.SendQueryParams(releaseSavepoint, nil, nil, nil, nil)
	}
	err := p.Sync()
	if err == nil && inTransaction {
		_, err = nextResult(p)
	}
	if err == nil {
		err = receive(p)
	}
	if closeErr := p.Close(); err == nil {
		err = closeErr
	}
	if inTransaction && !s.conn.IsClosed() && s.conn.TxStatus() == 'E' {
		if _, undoErr := s.conn.Exec(context.WithoutCancel(ctx), undoSavepoint).ReadAll(); undoErr != nil {
			return undoErr
		}
	}
	return err
}

func next[T *pgconn.ResultReader | *pgconn.StatementDescription](p *pgconn.Pipeline) (T, error) {
	reply, err := p.GetResults()
	if err != nil {
		return nil, err
	}
	typed, ok := reply.(T)
	if !ok {
		return nil, errors.New("the server's replies came out of order")
	}
	return typed, nil
}

func nextResult(p *pgconn.Pipeline) (*pgconn.Result, error) {
	reader, err := next[*pgconn.ResultReader](p)
	if err != nil {
		return nil, err
	}
	result := reader.Read()
	return result, result.Err
}
