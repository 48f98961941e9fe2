package pgsql

import (
	"errors"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Code returns the SQLSTATE of err, or "" if the server did not raise it.
func Code(err error) string {
	if server, ok := errors.AsType[*pgconn.PgError](err); ok {
		return server.Code
	}
	return ""
}

// Describe returns the text of err with the server's detail and hint, which pgx leaves out.
func Describe(err error) string {
	message := err.Error()
	server, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return message
	}
	message = strings.Replace(message, server.Severity+": "+server.Message, server.Message, 1)
	if server.Detail != "" {
		message += "\ndetail: " + server.Detail
	}
	if server.Hint != "" {
		message += "\nhint: " + server.Hint
	}
	return message
}
