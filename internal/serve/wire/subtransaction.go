package wire

import (
	"errors"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
	"congressd/sql"
)

// This file runs the port's statements in the middle of a client's implicit transaction, where the
// server allows no savepoint and an error would undo the client's work. Opening a block there would
// change what the client's later statements mean. PL/pgSQL's exception handler is the one
// subtransaction that leaves the transaction as it is. It costs planning each time, and may run the
// query twice, so a borrowedConn uses it only where it has no other way back.

// trialName names the cursor or statement that a trial makes, and marks its report of an error.
const trialName = "congressd:trial"

var errNoTrial = errors.New("after other statements in one transaction, a query can be tried on a sample " +
	"only with USAGE on plpgsql and, if it has parameters, with DateStyle ISO and extra_float_digits above 0; " +
	"send it alone or after BEGIN")

// trial is the data of the templates for the DO blocks.
type trial struct {
	Name, SQL string
	Arguments []string
}

// runInSubtransaction runs a query. If it fails, the transaction is as it was.
func (b *borrowedConn) runInSubtransaction(statement query.Statement) (*exchange, error) {
	literals, err := b.literals(statement)
	if err != nil {
		return nil, err
	}
	// Rows are converted only when they are fetched, which is outside the subtransaction.
	if statement.Reusable && b.codec != utf8Codec {
		statement.SQL = sql.Render("serve/wire/sendable.sql", statement.SQL)
	}
	if err := b.try("serve/wire/try_query.sql", trial{trialName, statement.SQL, literals}); err != nil {
		return nil, err
	}
	fetch := parseOwn("FETCH ALL FROM "+pgsql.Ident(trialName), nil)
	fetch = append(fetch, executeOwn(ownName, query.Binding{ResultFormats: statement.ResultFormats})...)
	return b.do("", append(fetch, closePortal(trialName))...)
}

// parseInSubtransaction returns the error that preparing a query would draw.
func (b *borrowedConn) parseInSubtransaction(text string, paramOIDs []uint32) error {
	if _, err := b.literals(query.Statement{}); err != nil {
		return err
	}
	types := make([]string, len(paramOIDs))
	for i, oid := range paramOIDs {
		types[i] = strconv.FormatUint(uint64(oid), 10)
	}
	return b.try("serve/wire/try_parse.sql", trial{trialName, text, types})
}

// literals returns a statement's parameters as SQL, since a DO block takes none. It returns
// errNoTrial if this session cannot run such a block, or could not pass them on unchanged.
func (b *borrowedConn) literals(statement query.Statement) ([]string, error) {
	if b.mayTry && len(statement.Params) == 0 {
		return nil, nil
	}
	placeholders := make([]string, len(statement.Params))
	for i := range placeholders {
		placeholders[i] = "$" + strconv.Itoa(i+1)
	}
	statement.SQL = sql.Render("serve/wire/literals.sql", placeholders)
	statement.ResultFormats = nil
	x, err := b.runBare(statement)
	if err != nil {
		return nil, err
	}
	allowed := x.rows[0][0]
	lossless := x.rows[0][1]
	values := x.rows[0][2:]
	b.mayTry = string(allowed) == "t"
	if !b.mayTry || string(lossless) != "t" && len(values) > 0 && !statement.Reusable {
		return nil, errNoTrial
	}
	literals := make([]string, len(values))
	for i, value := range values {
		if literals[i], err = b.codec.decode(string(value)); err != nil {
			return nil, err
		}
	}
	return literals, nil
}

// try runs a DO block, and returns the error that its handler caught.
func (b *borrowedConn) try(template string, data trial) error {
	block, err := b.codec.encode("DO " + pgsql.Literal(sql.Render(template, data)))
	if err != nil {
		return err
	}
	var caught *pgconn.PgError
	x := &exchange{notice: func(notice *pgproto3.NoticeResponse) bool {
		if notice.Hint == trialName {
			caught = &pgconn.PgError{Severity: "ERROR", SeverityUnlocalized: "ERROR", Code: notice.Code, Message: notice.Message}
		}
		return isWarning(notice)
	}}
	// A cancelled trial may have left its statement behind.
	messages := append([]pgproto3.FrontendMessage{closeStatement(trialName)}, runOwn(block)...)
	if err := b.send(x, "", messages...); err != nil || caught == nil {
		return err
	}
	caught.Message, _ = b.codec.decode(caught.Message) // Only ever quoted in a notice.
	return caught
}
