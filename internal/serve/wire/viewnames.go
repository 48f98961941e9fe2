package wire

import (
	"bytes"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/sql"
)

const (
	// viewDelay is how long a new view may go unnoticed, and so the least time between two lookups of
	// a login. Any traffic pays for these, hence it is well above noticeDelay.
	viewDelay = time.Second
	// viewDuty bounds the time spent on them to one part in this many, however many views there are.
	viewDuty = 100
)

var (
	viewsInstalledSQL = sql.Text("serve/wire/views_installed.sql")
	viewsSQL          = sql.Render("serve/wire/views.sql", append(aggregate.Names(), extremes...))
)

// sampledViews holds the names of the views that lead to a sampled table. Like sampledTables it is
// only a filter, which the sessions of one login share. They read it without a lock.
//
// A query of a view need not look like an aggregate, so the names are not looked up on demand. One
// session renews them between two of its transactions, which therefore never hold the lookup.
type sampledViews struct {
	names atomic.Pointer[viewNames]
	// due is the time of the next lookup.
	due atomic.Pointer[time.Time]
}

// viewNames is the immutable result of one lookup.
type viewNames struct {
	all nameSet
	// aggregating has the views that call an aggregate, themselves or in a layer below.
	aggregating nameSet
}

var noViews viewNames

func (v *sampledViews) known() *viewNames {
	if names := v.names.Load(); names != nil {
		return names
	}
	return &noViews
}

func (v *sampledViews) isDue() bool {
	due := v.due.Load()
	return due == nil || time.Until(*due) <= 0
}

// claim reports whether the caller is to do the lookup. At first, and after a quiet spell, all
// callers are until one has finished, since they have no recent names to go on with.
func (v *sampledViews) claim() bool {
	due := v.due.Load()
	if due == nil || time.Since(*due) > viewDelay {
		return true
	}
	return time.Since(*due) >= 0 && v.due.CompareAndSwap(due, new(time.Now().Add(viewDelay)))
}

// refresh looks the names up. Failing that it keeps the old ones.
func (v *sampledViews) refresh(b *borrowedConn) {
	began := time.Now()
	x, err := b.runBare(query.Statement{SQL: viewsInstalledSQL})
	if err == nil && len(x.rows) > 0 {
		x, err = b.runBare(query.Statement{SQL: viewsSQL, Binding: query.Binding{ResultFormats: []int16{pgtype.BinaryFormatCode}}})
	}
	if err == nil {
		v.names.Store(newViewNames(x.rows))
	}
	pause := min(max(viewDelay, viewDuty*time.Since(began)), forgetDelay)
	v.due.Store(new(time.Now().Add(pause)))
}

func newViewNames(rows [][][]byte) *viewNames {
	names := new(viewNames)
	for _, row := range rows {
		name := string(row[0])
		names.all.add(name)
		if bytes.Equal(row[1], []byte{1}) {
			names.aggregating.add(name)
		}
	}
	return names
}

// owesViewLookup reports whether the views are to be looked up before a request of this kind.
func (r *requestRelay) owesViewLookup(kind byte) bool {
	if kind != msgQuery && kind != msgParse && kind != msgBind || r.replication || r.midPipeline || r.parsed > 0 {
		return false
	}
	if !r.changedViews && !r.tables.views.isDue() {
		return false
	}
	state, empty := r.pending.snapshot()
	return empty && state.transaction == idle && !state.skipping && (r.changedViews || r.tables.views.claim())
}

// lookUpViewsBefore runs the lookup, if it is owed, in a transaction of its own. A cancel request
// meanwhile fails the client's request, for which it was meant. So that must be atHand: whole, with
// all before it sent.
func (r *requestRelay) lookUpViewsBefore(kind byte, atHand bool) (refused bool, err error) {
	if !atHand || !r.owesViewLookup(kind) {
		return false, nil
	}
	r.changedViews = false
	r.cancelled.Store(false) // Any so far was meant for an earlier statement.
	state, _ := r.pending.snapshot()
	b := r.borrow(state)
	r.tables.views.refresh(b)
	b.release()
	if b.gone != nil || !r.cancelled.Load() {
		return false, b.gone
	}
	err = r.refuse(&failure(pgerrcode.QueryCanceled, "canceling statement due to user request", "").ErrorResponse)
	if kind == msgQuery {
		err = r.endQuery(err)
	}
	return true, err
}

// namesAggregatingView reports whether a query, in the client's encoding, may read a view that aggregates.
func (r *requestRelay) namesAggregatingView(raw []byte) bool {
	names := &r.tables.views.known().aggregating
	if names.isEmpty() || !mayHoldQuery(raw) {
		return false
	}
	if !names.beyondASCII {
		return names.mentionedIn(raw)
	}
	text, _, ok := r.asUTF8(raw)
	return ok && names.mentionedIn(text)
}

// mayAggregate reports whether UTF-8 text folds rows into groups, or names a view that does.
func (r *requestRelay) mayAggregate(text string) bool {
	raw := []byte(text)
	return foldsRows(raw) || mayHoldQuery(raw) && r.tables.views.known().aggregating.mentionedIn(raw)
}

// readsAggregatingView tells a query of such a view from one that has its name as a column or in a string.
func (r *requestRelay) readsAggregatingView(sql string) bool {
	statement, err := analyze.Parse(sql)
	names := &r.tables.views.known().aggregating
	return err == nil && slices.ContainsFunc(statement.Relations, func(name analyze.Name) bool { return names.has(name.Name) })
}
