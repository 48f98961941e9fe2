package maint

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// followsByLeaf reports whether a sample can follow changes to its members without a rebuild. A
// dimension's partition may have rows joined to any of the table's.
func followsByLeaf(s *catalog.Sample, health capture.Health) bool {
	return s.Design.Leaves && !health.Unverified &&
		!slices.ContainsFunc(health.Changes, func(c capture.MemberChange) bool { return c.Place > 0 })
}

// watch gives new partitions their triggers where no writer is in the way, and reports whether it gave any.
func (r *refresh) watch(ctx context.Context) (watched bool, err error) {
	var feeds []*capture.Feed
	if err := r.read(ctx, func(tx pgx.Tx) (err error) {
		feeds, err = capture.Feeds(ctx, tx, r.sample)
		return err
	}); err != nil {
		return false, err
	}
	for _, feed := range feeds {
		if feed.Legacy() {
			continue
		}
		some, err := capture.Watch(ctx, r.conn, feed.Capture, feed.Relation, false)
		if err != nil {
			return false, err
		}
		watched = watched || some
	}
	return watched, nil
}

// repartition takes the members that have changed out of the sample, and counts those that are
// still there. It reads no other member.
func (r *refresh) repartition(ctx context.Context) error {
	var (
		applied *application
		changed int
	)
	err := r.snapshot(ctx, true, func(tx pgx.Tx, p progress) error {
		health, err := capture.QuickCheck(ctx, tx, r.sample)
		if err != nil {
			return err
		} else if faultOf(r.sample, p, health) != "" || health.Unverified {
			return capture.ErrChanged
		}
		b, err := partitionBatch(ctx, tx, r.sample, health.Changes)
		if err != nil {
			return err
		}
		if applied, err = applyWhole(ctx, tx, b, p); err != nil {
			return err
		}
		changed = len(b.dropped)
		return capture.RecordSources(ctx, tx, r.sample)
	})
	if err == nil {
		r.book(applied)
		r.report.Partitions += changed
	}
	return err
}

// partitionBatch records today's members, and returns the whole queue with the changes to those.
// What was queued for a changed member is discarded, since the member is read as it is now.
func partitionBatch(ctx context.Context, tx pgx.Tx, s *catalog.Sample, changes []capture.MemberChange) (*batch, error) {
	before, err := capture.Feeds(ctx, tx, s)
	if err != nil {
		return nil, err
	} else if len(before) == 0 {
		return nil, capture.ErrChanged
	}
	var changed []uint32
	for _, c := range changes {
		changed = append(changed, c.Relation)
	}
	if err := capture.RecordMembers(ctx, tx, s, func(member uint32) bool { return slices.Contains(changed, member) }); err != nil {
		return nil, err
	}
	feeds, err := capture.Feeds(ctx, tx, s)
	if err != nil {
		return nil, err
	}
	doubtful, err := feeds[0].Doubtful(ctx, tx, before[0])
	if err != nil {
		return nil, err
	}
	changed = slices.Compact(slices.Sorted(slices.Values(append(changed, doubtful...))))
	feeds[0].Skipped = changed

	b, err := newBatch(ctx, tx, feeds, capture.WholeQueue)
	if err != nil {
		return nil, err
	}
	b.dropped = changed
	present := slices.DeleteFunc(feeds[0].Leaves(), func(leaf uint32) bool { return !slices.Contains(changed, leaf) })
	b.adopted, err = b.readLeaves(ctx, tx, present)
	return b, err
}

// readLeaves returns the rows of each of some leaves, in the form of queued ones.
func (b *batch) readLeaves(ctx context.Context, tx pgx.Tx, leaves []uint32) (relations []string, err error) {
	rows, _ := tx.Query(ctx, sql.Text("maint/leaf_sources.sql"), leaves, b.Table.OID)
	var from, condition string
	_, err = pgx.ForEachRow(rows, []any{&from, &condition}, func() error {
		relations = append(relations, b.read(from, "r.tableoid", condition))
		return nil
	})
	return relations, err
}

// subtract takes the dropped leaves out of the counts, the totals and the stored rows.
func (a *application) subtract(ctx context.Context) error {
	if a.dropped == nil {
		return nil
	}
	type loss struct {
		Population, Stored int64
		left               stratum
	}
	rows, _ := a.tx.Query(ctx, sql.Render("maint/subtract.sql", a.batch), a.dropped)
	losses, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (l loss, err error) {
		s := &l.left
		err = row.Scan(&l.Population, &l.Stored, &s.GID, &s.Population, &s.Sampled, &s.Target, &s.Stored, &s.Threshold, &s.Redraw)
		return l, err
	})
	if err != nil {
		return err
	}
	var lost int64
	for _, l := range losses {
		lost += l.Population
		a.churn += l.Stored
	}
	a.counters.note(lost, -lost)
	strata := make([]*stratum, len(losses))
	for i := range losses {
		s := &losses[i].left
		if a.counters.grow(s, -losses[i].Population); s.Population == 0 {
			// If the batch fills it again, it starts afresh.
			s.Target = 0
			s.Threshold = alloc.PriorityEnd
			s.Redraw = false
		}
		strata[i] = s
		a.strata[s.GID] = s
	}
	return a.store(ctx, strata)
}
