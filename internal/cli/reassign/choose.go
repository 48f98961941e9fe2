package reassign

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/sql"
)

// sample is what a handover needs to know of one.
type sample struct {
	ID          int32
	Name, Owner string
	// Tables are its table and dimensions, as the server quotes them.
	Tables []string
	// NewOwnerHasTable is nil if the table has been dropped.
	NewOwnerHasTable *bool
	Captures         []int32
	Views            []string
}

// dependency says why s cannot stay behind when other goes, or is empty if it can.
func (s sample) dependency(other sample) string {
	switch {
	case overlap(s.Captures, other.Captures):
		return "it shares its triggers with sample " + pgsql.Display(other.Name)
	case overlap(s.Views, other.Views):
		return "it shares a named view with sample " + pgsql.Display(other.Name)
	}
	return ""
}

func overlap[T comparable](a, b []T) bool {
	return slices.ContainsFunc(a, func(item T) bool { return slices.Contains(b, item) })
}

// choose returns the samples that were asked for, and those that must go with them.
func (h *handover) choose(ctx context.Context, state schema.State, names []string) ([]sample, error) {
	rows, _ := h.tx.Query(ctx, sql.Render("cli/reassign/samples.sql", state), h.to)
	all, err := pgx.CollectRows(rows, pgx.RowToStructByPos[sample])
	if err != nil {
		return nil, err
	}
	chosen, err := h.askedFor(all, names)
	if err != nil {
		return nil, err
	}
	for _, s := range chosen {
		h.result.Samples = append(h.result.Samples, Moved{Name: s.Name, From: s.Owner})
	}
	for i := 0; i < len(chosen); i++ { // It grows meanwhile.
		for _, s := range all {
			if because := s.dependency(chosen[i]); because != "" && !has(chosen, s.Name) {
				chosen = append(chosen, s)
				h.result.Samples = append(h.result.Samples, Moved{Name: s.Name, From: s.Owner, Because: because})
			}
		}
	}
	return chosen, nil
}

func has(samples []sample, name string) bool {
	return slices.ContainsFunc(samples, func(s sample) bool { return s.Name == name })
}

func (h *handover) askedFor(all []sample, names []string) ([]sample, error) {
	if len(names) == 0 {
		return slices.Clone(all), h.checkOneOwner(all)
	}
	wanted := map[string]bool{}
	for _, typed := range names {
		name, err := pgsql.ParseName(typed)
		if err != nil {
			return nil, err
		}
		if !has(all, name) {
			return nil, fmt.Errorf(`there is no sample %s whose owner's rights this role holds; "congressd status --json" shows the owners`,
				pgsql.Display(name))
		}
		wanted[name] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(s sample) bool { return !wanted[s.Name] }), nil
}

// checkOneOwner keeps an administrator from taking every role's samples by leaving out the names.
func (h *handover) checkOneOwner(samples []sample) error {
	var owners []string
	for _, s := range samples {
		if owner := pgsql.Display(s.Owner); s.Owner != h.to && !slices.Contains(owners, owner) {
			owners = append(owners, owner)
		}
	}
	if len(owners) > 1 {
		return fmt.Errorf("the samples belong to several roles (%s); name those to hand over", strings.Join(owners, ", "))
	}
	return nil
}

// checkReadable refuses a new owner who would see, in a sample, rows that it may not see in the table.
func (h *handover) checkReadable(ctx context.Context, samples []sample) error {
	var readable []int32
	if err := h.asNewOwner(ctx, func() error {
		return h.tx.QueryRow(ctx, "SELECT ARRAY(SELECT id FROM congress.catalog WHERE readable)").Scan(&readable)
	}); err != nil {
		return err
	}
	to := pgsql.Display(h.to)
	for _, s := range samples {
		name := pgsql.Display(s.Name)
		switch {
		case s.NewOwnerHasTable == nil:
			return fmt.Errorf(`the table of sample %s has been dropped; run "congressd drop %[1]s" first`, name)
		case !slices.Contains(readable, s.ID):
			return fmt.Errorf("role %s may not read all that sample %s holds; make it the table's owner, or GRANT SELECT ON %s TO %[1]s, "+
				"with USAGE on the schema and no row-level security in the way", to, name, strings.Join(s.Tables, ", "))
		case !*s.NewOwnerHasTable:
			h.note("role %s does not own the table of sample %s, so it cannot put triggers on it, and other roles' queries "+
				"will not use the sample; hand the table over too", to, name)
		}
	}
	return nil
}
