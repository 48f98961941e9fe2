package capture

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// lockCaptures keeps two processes from making the same capture, and one from claiming a capture that
// another is retiring. The key is "captures" in ASCII.
const lockCaptures = "SELECT pg_advisory_xact_lock(7161128523485701491)"

// Claimed is a capture that keeps its entries for a source, which does not read it yet.
type Claimed struct {
	Capture
	Table catalog.Relation
	// New is set if the capture was made for this claim.
	New    bool
	recipe string
}

// Claim finds or makes a capture for each source of a live sample, in place of any that it had
// claimed. It locks none of the application's tables. tx must be read committed, and must commit
// before Watch.
func Claim(ctx context.Context, tx pgx.Tx, s *catalog.Sample) ([]Claimed, error) {
	if _, err := tx.Exec(ctx, lockCaptures); err != nil {
		return nil, err
	}
	if err := Unclaim(ctx, tx, s); err != nil || s.Design.Maintenance != catalog.Live {
		return nil, err
	}
	var claims []Claimed
	for _, source := range Sources(s) {
		claim, err := findOrCreate(ctx, tx, source)
		if err != nil {
			return nil, err
		}
		tag, err := tx.Exec(ctx, sql.Render("maint/capture/claim.sql", source),
			s.ID, source.Place, source.Relation.OID, claim.Schema, claim.recipe, claim.ByStatement, source.Columns)
		if err != nil {
			return nil, err
		} else if tag.RowsAffected() == 0 {
			return nil, ErrChanged
		}
		claims = append(claims, claim)
	}
	return claims, nil
}

// Unclaim gives up a sample's claims.
func Unclaim(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	_, err := tx.Exec(ctx, "DELETE FROM congress.claims WHERE sample_id = $1", s.ID)
	return err
}

func findOrCreate(ctx context.Context, tx pgx.Tx, source Source) (Claimed, error) {
	recipe, err := recipeFor(ctx, tx, source.Sample, source.Relation)
	if err != nil {
		return Claimed{}, err
	}
	claim := Claimed{Table: source.Relation, recipe: recipe.digest()}
	if err := tx.QueryRow(ctx, sql.Text("maint/capture/reusable.sql"), source.Relation.OID, claim.recipe).Scan(&claim.Schema); err != nil {
		return claim, err
	}
	claim.New = claim.Schema == ""
	for taken := claim.New; taken; {
		if err := tx.QueryRow(ctx, `SELECT name, to_regnamespace(name) IS NOT NULL
			FROM (SELECT $1 || nextval('congress.capture_ids')) AS next (name)`, schemaPrefix).Scan(&claim.Schema, &taken); err != nil {
			return claim, err
		}
	}
	claim.Prefix = claim.Schema + "_"
	claim.ByStatement = recipe.ByStatement
	if !claim.New {
		return claim, nil
	}
	comment := fmt.Sprintf("congressd: the capture of changes to %s", source.Relation)
	if _, err := tx.Exec(ctx, scriptData{recipe, claim.Capture, comment, recipe.ByStatement}.script()); err != nil {
		return claim, err
	}
	_, err = execAll(ctx, tx, "SELECT statement FROM congress.grant_repairs($1, ARRAY[$2::oid])", claim.Schema, source.Relation.OID)
	return claim, err
}

// Outdated reports whether a live sample should move to other captures: its table or that table's
// other samples have come to need another recipe, or the table has two captures of one.
func Outdated(ctx context.Context, tx pgx.Tx, feeds []*Feed) (bool, error) {
	for _, feed := range feeds {
		recipe, err := recipeFor(ctx, tx, feed.Sample, feed.Relation)
		if err != nil || recipe.digest() != feed.recipe {
			return err == nil, err
		}
		var preferred string
		if err := tx.QueryRow(ctx, sql.Text("maint/capture/reusable.sql"), feed.Relation.OID, feed.recipe).Scan(&preferred); err != nil {
			return false, err
		}
		if preferred != "" && preferred != feed.Schema {
			return true, nil
		}
	}
	return false, nil
}

// Subscribe turns a sample to its claims, or a manual one to no capture, and discards all that they
// have queued in tx's snapshot. The caller brings the sample to that snapshot, and calls Rebase.
// Watch has committed before it, so each change is either in the snapshot or stays queued.
func Subscribe(ctx context.Context, tx pgx.Tx, s *catalog.Sample, claims []Claimed) error {
	sources := Sources(s)
	if _, err := tx.Exec(ctx, "DELETE FROM congress.sources WHERE sample_id = $1 AND place >= $2", s.ID, len(sources)); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, "DELETE FROM congress.truncations WHERE sample_id = $1", s.ID); err != nil {
		return err
	}
	live := s.Design.Maintenance == catalog.Live
	for _, source := range sources {
		var recipe string
		if live {
			recipe = claims[source.Place].recipe
		}
		if _, err := tx.Exec(ctx, sql.Text("maint/capture/add_source.sql"), s.ID, source.Place, source.Relation.OID); err != nil {
			return err
		}
		tag, err := tx.Exec(ctx, sql.Render("maint/capture/subscribe.sql", source),
			s.ID, source.Place, source.Relation.OID, sourceNames(source.Columns), source.Columns, live, recipe)
		if err != nil {
			return err
		} else if tag.RowsAffected() == 0 {
			return ErrChanged
		}
	}
	if err := Unclaim(ctx, tx, s); err != nil || !live {
		return err
	}
	feeds, err := Feeds(ctx, tx, s)
	if err != nil {
		return err
	}
	if err := Consume(ctx, tx, feeds, WholeQueue); err != nil {
		return err
	}
	return SetBacklog(ctx, tx, feeds, 0)
}

// Unsubscribe cuts a stale sample off from its captures, so that it holds up no other sample, and
// so that Sweep removes those that only it read.
func Unsubscribe(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if _, err := tx.Exec(ctx, "UPDATE congress.sources SET capture = NULL, halted_oid = NULL, recipe = '' WHERE sample_id = $1", s.ID); err != nil {
		return err
	}
	return Unclaim(ctx, tx, s)
}

// Publish makes the sample's view "lag" fit its captures, or drops it if it has none. It waits for
// the view's readers, and holds new ones back until tx ends.
func Publish(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	feeds, err := Feeds(ctx, tx, s)
	if err != nil {
		return err
	}
	statement := "DROP VIEW IF EXISTS " + s.Object("lag")
	if slices.ContainsFunc(feeds, func(f *Feed) bool { return f.Legacy() }) {
		return nil // The sample is about to move.
	} else if len(feeds) > 0 {
		statement = sql.Render("maint/capture/lag.sql", struct {
			Sample *catalog.Sample
			Feeds  []*Feed
		}{s, feeds})
	}
	_, err = tx.Exec(ctx, statement)
	return err
}
