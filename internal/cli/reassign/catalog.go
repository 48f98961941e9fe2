package reassign

import (
	"context"
	"slices"

	"congressd/internal/pg/schema"
)

// restoreCatalogOwner gives the congress schema's objects back to their installer, if they have several
// owners. That is the owner of its functions, which a script that hands over tables leaves alone.
func (h *handover) restoreCatalogOwner(ctx context.Context, state schema.State) error {
	if len(state.Owners) < 2 {
		return nil
	}
	var installer string
	if err := h.tx.QueryRow(ctx, "SELECT pg_get_userbyid(proowner)::text FROM pg_proc WHERE oid = 'congress.owner_of'::regproc").
		Scan(&installer); err != nil {
		return err
	}
	return h.setCatalogOwner(ctx, installer)
}

// finishCatalogTransfer finishes a handover of the congress schema that had begun. All who have samples
// must trust its owner, so it stays with the installer while a third role has one.
func (h *handover) finishCatalogTransfer(ctx context.Context, state schema.State, all []schema.Part, moving []sample) error {
	if len(state.Owners) < 2 || !slices.Contains(state.Owners, h.to) {
		return nil
	}
	for _, part := range all {
		if !part.Capture && part.Owner != h.to && !belongs(part, moving) {
			return nil
		}
	}
	return h.setCatalogOwner(ctx, h.to)
}

func (h *handover) setCatalogOwner(ctx context.Context, owner string) error {
	var (
		oid  uint32
		held bool // An administrator may have made the schema itself, and keeps it.
	)
	if err := h.tx.QueryRow(ctx, "SELECT oid, pg_has_role(nspowner, 'USAGE') FROM pg_namespace WHERE nspname = 'congress'").
		Scan(&oid, &held); err != nil {
		return err
	}
	script, err := h.script(ctx, []uint32{oid}, owner, held)
	if err != nil {
		return err
	}
	h.result.CatalogOwner = owner
	_, err = h.tx.Exec(ctx, script)
	return err
}
