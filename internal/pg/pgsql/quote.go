// Package pgsql holds what every package needs to talk to PostgreSQL safely: one way to quote a
// name or a value, one way to read a name, errors with the server's hint, and DDL that never
// waits long for a lock.
package pgsql

import (
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
)

// MaxName is the length in bytes at which PostgreSQL cuts a name.
const MaxName = 63

// Ident quotes a name, or a qualified name given as its parts.
func Ident(parts ...string) string { return pgx.Identifier(parts).Sanitize() }

// Literal quotes text for statements that take no parameters. The result means the same under
// either value of standard_conforming_strings.
func Literal(text string) string {
	quoted := "'" + strings.ReplaceAll(text, "'", "''") + "'"
	if strings.Contains(text, `\`) {
		return "E" + strings.ReplaceAll(quoted, `\`, `\\`)
	}
	return quoted
}

// IntArray writes numbers as a constant of type integer[].
func IntArray(numbers []int32) string { return numberArray(numbers) + "::integer[]" }

// OIDArray writes OIDs as a constant of type oid[].
func OIDArray(oids []uint32) string { return numberArray(oids) + "::oid[]" }

func numberArray[T int32 | uint32](numbers []T) string {
	items := make([]string, len(numbers))
	for i, n := range numbers {
		items[i] = strconv.FormatInt(int64(n), 10)
	}
	return "'{" + strings.Join(items, ",") + "}'"
}
