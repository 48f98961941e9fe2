package resolve

import (
	"context"
	"strconv"
	"strings"

	"congressd/sql"
)

var stateSQL = sql.Text("query/resolve/state.sql")

// State is what matters of a session before any name is looked up.
type State struct {
	// Written is set when its transaction has written.
	Written bool
	// Installed is set when the database has the congress schema, and Allowed when the role may use it.
	Installed, Allowed bool

	conformingStrings, isoDates, fullFloats bool
}

func readState(ctx context.Context, session Session) (State, error) {
	result, err := session.Query(ctx, Statement{SQL: stateSQL, Reusable: true})
	if err != nil {
		return State{}, err
	}
	row := result.Rows[0]
	floatDigits, _ := strconv.Atoi(string(row[4]))
	return State{
		Written: string(row[0]) == "t", Installed: row[1] != nil, Allowed: string(row[1]) == "t",
		conformingStrings: string(row[2]) == "on", isoDates: strings.HasPrefix(string(row[3]), "ISO"), fullFloats: floatDigits > 0,
	}, nil
}

// Misreads reports whether our parser may read SQL otherwise than the session does.
func (s State) Misreads(sql string) bool { return !s.conformingStrings && strings.Contains(sql, `\`) }

// mayMisprint reports whether SQL that the session printed may have constants that do not read back
// the same: a zone's abbreviation can name another zone, and floats can lose digits.
func (s State) mayMisprint(sql string) bool {
	mentions := func(types ...string) bool {
		for _, name := range types {
			if strings.Contains(sql, "'::"+name) {
				return true
			}
		}
		return false
	}
	return !s.isoDates && (mentions("tstz") || mentions("timestamp") && strings.Contains(sql, " with time zone")) ||
		!s.fullFloats && mentions("double precision", "real", "point", "line", "lseg", "box", "path", "polygon", "circle")
}
