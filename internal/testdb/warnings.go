package testdb

import "github.com/jackc/pgx/v5/pgconn"

// warningKey is where a connection's custom data holds its last warning.
const warningKey = "testdb.warning"

func keepWarning(conn *pgconn.PgConn, notice *pgconn.Notice) {
	if notice.SeverityUnlocalized == "WARNING" {
		conn.CustomData()[warningKey] = notice.Message
	}
}

// TakeWarning returns the last warning that Conn got since the previous call, or "".
func (db *DB) TakeWarning() string {
	data := db.Conn.PgConn().CustomData()
	warning, _ := data[warningKey].(string)
	delete(data, warningKey)
	return warning
}
