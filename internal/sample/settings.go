package sample

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/sql"
)

// underOwnSettings runs do under the settings that the sample's values depend on.
func (t Template) underOwnSettings(ctx context.Context, tx pgx.Tx, do func() error) error {
	if len(t.Design.Settings) == 0 {
		return do()
	}
	var pinned map[string]string
	if err := tx.QueryRow(ctx, sql.Text("sample/swap_settings.sql"), t.Design.Settings).Scan(&pinned, nil); err != nil {
		return err
	}
	if err := do(); err != nil || len(pinned) == 0 {
		return err
	}
	_, err := tx.Exec(ctx, sql.Text("sample/swap_settings.sql"), pinned)
	return err
}
