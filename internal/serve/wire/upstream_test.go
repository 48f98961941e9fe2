package wire

import (
	"fmt"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/testdb"
)

func TestUpstreamFollowsTheURLsParameters(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t)
	standby := db.Standby()
	login := db.Conn.Config()
	settings := fmt.Sprintf("dbname=%s user=%s password=%s keepalives_idle=30 host=s,p hostaddr=127.0.0.1,127.0.0.1 port=%d,%d",
		login.Database, login.User, login.Password, standby.Server.Port, db.Server.Port)
	for wanted, inRecovery := range map[string]string{"any": "t", "read-write": "f", "primary": "f", "prefer-standby": "t"} {
		c := openPortTo(t, db, settings+" target_session_attrs="+wanted, Config{}).connect(t)
		wantEqual(t, c.simple("SELECT pg_is_in_recovery() AS r"), "r;\n"+inRecovery+"|")
	}

	p := openPortTo(t, db, withParameter(standby.URL, "target_session_attrs=primary"), Config{})
	_, err := pgconn.Connect(t.Context(), p.url(db))
	wantCode(t, err, pgerrcode.ConnectionFailure)
}
