package pgsql

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"
)

// transactionTimeoutSince is the first server version that has transaction_timeout.
const transactionTimeoutSince = 170000

// timeouts returns the statements that replace a role's or a database's timeouts, which are meant
// for the application's statements. The one limit that stays frees our locks if this process hangs.
// scope is LOCAL or SESSION.
func (b *backend) timeouts(scope string) string {
	settings := []string{"statement_timeout = 0", "lock_timeout = 0", "idle_in_transaction_session_timeout = '5min'"}
	if b.version >= transactionTimeoutSince {
		settings = append(settings, "transaction_timeout = 0")
	}
	set := "SET " + scope + " "
	return set + strings.Join(settings, "; "+set)
}

// OwnTimeouts lifts the role's and the database's timeouts for the rest of an upkeep connection's
// life. Never call it on a connection that runs a user's query.
//
// Behind a pooler it does nothing, as the settings would pass to other clients. There only the
// transactions that Begin opens are free of those timeouts.
func OwnTimeouts(ctx context.Context, conn *pgx.Conn) error {
	b, err := backendOf(ctx, conn)
	if err != nil || b.pooled() {
		return err
	}
	_, err = conn.Exec(ctx, b.timeouts("SESSION")+"; SET SESSION idle_session_timeout = 0")
	return err
}
