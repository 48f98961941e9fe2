package pgsql

import (
	"errors"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// The SQLSTATEs that congressd branches on.
const (
	UniqueViolation       = "23505"
	DependentObjects      = "2BP01"
	InvalidSchemaName     = "3F000"
	SerializationFailure  = "40001"
	DeadlockDetected      = "40P01"
	InsufficientPrivilege = "42501"
	UndefinedColumn       = "42703"
	UndefinedObject       = "42704"
	UndefinedTable        = "42P01"
	DuplicateSchema       = "42P06"
	DuplicateTable        = "42P07"
	InvalidTableDef       = "42P16"
	InvalidObjectDef      = "42P17"
	LockNotAvailable      = "55P03"
	QueryCanceled         = "57014"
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
