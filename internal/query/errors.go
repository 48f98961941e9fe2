package query

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/mattn/go-runewidth"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
	"congressd/internal/text"
)

// MissError reports an answer that missed the gate or Options.MaxError when Options.OnMiss is Fail.
type MissError struct{ miss string }

func (e *MissError) Error() string {
	return e.miss + "; allow a larger error, make a larger sample, or let the groups that miss be computed exactly"
}

// UnknownSampleError reports that Options.Sample names no readable sample of the query's tables.
type UnknownSampleError struct {
	Name  string
	Known []string
}

func (e *UnknownSampleError) Error() string {
	message := "the query's tables have no sample named " + pgsql.Display(e.Name) + " that this role may read"
	if len(e.Known) == 0 {
		return message + `; "congressd status" lists the samples`
	}
	return message + "; they have " + strings.Join(e.Known, ", ")
}

// excerptRadius is how many characters of a long line are shown on each side of an error.
const excerptRadius = 50

// Locate adds to an error in sql the line and column, and an excerpt with a caret. An error
// without a position comes back as it is.
func Locate(err error, sql string) error {
	position := 0
	if syntax, ok := errors.AsType[*sqltree.SyntaxError](err); ok {
		position = syntax.Position
	} else if server, ok := errors.AsType[*pgconn.PgError](err); ok {
		position = int(server.Position)
	}
	characters := []rune(sql)
	if position < 1 || position > len(characters)+1 {
		return err
	}
	lines := strings.Split(string(characters[:position-1]), "\n")
	rest, _, _ := strings.Cut(string(characters[position-1:]), "\n")
	before := []rune(lines[len(lines)-1])
	after := []rune(strings.TrimSuffix(rest, "\r"))
	column := len(before) + 1
	if len(before) > excerptRadius {
		before = append([]rune("…"), before[len(before)-excerptRadius:]...)
	}
	if len(after) > excerptRadius {
		after = append(after[:excerptRadius], '…')
	}
	show := func(part []rune) string { return text.Safe(strings.ReplaceAll(string(part), "\t", " ")) }
	return fmt.Errorf("%w\nat line %d, column %d (position %d):\n  %s%s\n  %s^", err, len(lines), column, position,
		show(before), show(after), strings.Repeat(" ", runewidth.StringWidth(show(before))))
}

func serverMessage(err error) string {
	if server, ok := errors.AsType[*pgconn.PgError](err); ok {
		return server.Message
	}
	return err.Error()
}
