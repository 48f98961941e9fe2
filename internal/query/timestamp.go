package query

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
)

// postgresEpoch is the start of the year 2000, from which the server counts microseconds.
var postgresEpoch = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// binaryResults asks for times in the one form that no setting of the session's affects.
var binaryResults = Binding{ResultFormats: []int16{pgtype.BinaryFormatCode}}

// decodeTime reads a timestamptz in binary. NULL is the zero time.
func decodeTime(value []byte) (time.Time, error) {
	if value == nil {
		return time.Time{}, nil
	}
	if len(value) == 8 {
		if micros := int64(binary.BigEndian.Uint64(value)); micros != math.MinInt64 && micros != math.MaxInt64 {
			return time.UnixMicro(postgresEpoch.UnixMicro() + micros).UTC(), nil
		}
	}
	return time.Time{}, errors.New("the server's value is not a finite time")
}

// Clock reads the server's clock. A statement sent afterwards, at READ COMMITTED, sees every commit
// up to that time.
func Clock(ctx context.Context, session Session) (time.Time, error) {
	result, err := session.Query(ctx, Statement{SQL: "SELECT pg_catalog.clock_timestamp()", Binding: binaryResults})
	if err != nil {
		return time.Time{}, err
	}
	return decodeTime(result.Rows[0][0])
}
