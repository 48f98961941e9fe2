package writelog

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/sql"
)

// anyTable stands in place of an OID for a write that may have reached any table.
const anyTable = 0

var writesSQL = sql.Text("serve/wire/writes.sql")

// writes holds for each table a time, by the server's clock, by which the last write had committed.
type writes map[uint32]time.Time

func (w writes) add(table uint32, at time.Time) {
	if at.After(w[table]) {
		w[table] = at
	}
}

// last returns the time of the last write that may show in a relation.
func (w writes) last(relation catalog.Relation) (last time.Time) {
	// A view or a foreign table may stand for any table.
	isTable := relation.Kind == "r" || relation.Kind == "p"
	for table, at := range w {
		if (table == anyTable || table == relation.OID || !isTable) && at.After(last) {
			last = at
		}
	}
	return last
}

// LastWrite does the work of query.Session's method, with lookups on that session.
func (l *Log) LastWrite(ctx context.Context, session query.Session, sample *catalog.Sample) (last time.Time, err error) {
	open, err := l.resolve(ctx, session)
	if err != nil {
		return last, err
	}
	for _, relation := range append([]catalog.Relation{sample.Table}, sample.Dimensions...) {
		last = slices.MaxFunc([]time.Time{last, open.last(relation), l.writes.last(relation)}, time.Time.Compare)
	}
	return last, nil
}

// resolve turns the committed mentions into writes, and forgets them. It returns the writes of the
// open ones, which may have committed a moment ago.
func (l *Log) resolve(ctx context.Context, session query.Session) (writes, error) {
	if len(l.mentions) == 0 {
		return nil, nil
	}
	hits, err := lookUp(ctx, session, slices.Collect(maps.Values(l.mentions)))
	if err != nil {
		return nil, err
	}
	open := writes{}
	if len(hits) > 0 {
		clock, err := readClock(ctx, session)
		if err != nil {
			return nil, err
		}
		if l.writes == nil {
			l.writes = writes{}
		}
		for _, hit := range hits {
			if hit.open {
				open.add(hit.table, clock.server)
			}
			if !hit.committed.IsZero() {
				l.writes.add(hit.table, clock.latest(hit.committed))
			}
		}
	}
	maps.DeleteFunc(l.mentions, func(_ string, m *mention) bool { return !m.open })
	for _, m := range l.open {
		m.committed = time.Time{}
	}
	return open, nil
}

// hit is a mention that may write a table.
type hit struct {
	*mention
	table uint32
}

func lookUp(ctx context.Context, session query.Session, mentions []*mention) ([]hit, error) {
	texts := make([]string, len(mentions))
	for i, m := range mentions {
		texts[i] = m.text
	}
	param, err := json.Marshal(texts)
	if err != nil {
		return nil, err
	}
	result, err := session.Query(ctx, query.Statement{
		SQL: writesSQL, ParamOIDs: []uint32{pgtype.JSONBOID}, Binding: query.Binding{Params: [][]byte{param}}, Reusable: true,
	})
	if err != nil {
		return nil, err
	}
	hits := make([]hit, len(result.Rows))
	for i, row := range result.Rows {
		place, err := strconv.Atoi(string(row[0]))
		if err != nil {
			return nil, err
		}
		table, err := strconv.ParseUint(string(row[1]), 10, 32)
		if err != nil {
			return nil, err
		}
		hits[i] = hit{mentions[place-1], uint32(table)}
	}
	return hits, nil
}
