package query

import (
	"context"
	"strconv"
	"time"

	"congressd/internal/catalog"
)

// LagWorthWarning is the lag from which an answer's Warnings mention it. A running daemon stays
// far below it.
const LagWorthWarning = 5 * time.Second

// lag returns the age of the oldest change that is queued for the plan's samples, or 0 if there is none.
func (p *Plan) lag(ctx context.Context, session Session) (time.Duration, error) {
	var worst time.Duration
	for _, sample := range p.Samples {
		if sample.Design.Maintenance != catalog.Live {
			continue
		}
		result, err := session.Query(ctx, Statement{SQL: "SELECT pg_catalog.date_part('epoch', " +
			"pg_catalog.clock_timestamp() OPERATOR(pg_catalog.-) queued_at) FROM " + sample.Object("lag")})
		if err != nil {
			return 0, err
		}
		for _, row := range result.Rows {
			if seconds, err := strconv.ParseFloat(string(row[0]), 64); err == nil {
				worst = max(worst, time.Duration(seconds*float64(time.Second)), time.Millisecond)
			}
		}
	}
	return worst, nil
}

// DescribeLag says that an answer lacks the changes of the last lag.
func DescribeLag(lag time.Duration) string {
	if lag = lag.Round(time.Millisecond); lag > time.Second {
		lag = lag.Round(time.Second)
	}
	return "changes of the last " + lag.String() + ` are queued and not in this answer; "congressd run" or "congressd refresh" applies them`
}
