package wire

import (
	"github.com/jackc/pgx/v5/pgproto3"
)

// refusal is an error that the port reports to the client in the server's manner.
type refusal struct {
	pgproto3.ErrorResponse
	// cause is for the log alone: a client may be a stranger.
	cause error
}

func (r *refusal) Error() string {
	if r.cause != nil {
		return r.Message + ": " + r.cause.Error()
	}
	return r.Message
}

// fatal returns a refusal that ends the connection.
func fatal(code, message, hint string) *refusal {
	return &refusal{ErrorResponse: pgproto3.ErrorResponse{
		Severity: "FATAL", SeverityUnlocalized: "FATAL", Code: code, Message: message, Hint: hint,
	}}
}

// failure returns a refusal that ends only the statement.
func failure(code, message, hint string) *refusal {
	r := fatal(code, message, hint)
	r.Severity = "ERROR"
	r.SeverityUnlocalized = "ERROR"
	return r
}

func (r *refusal) because(cause error) *refusal {
	r.cause = cause
	return r
}
