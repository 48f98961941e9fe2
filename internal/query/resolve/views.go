package resolve

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/analyze"
	"congressd/sql"
)

// maxViews bounds the views that one statement is followed through. Any others are read as they stand.
const maxViews = 64

// firstUnpinnedOID is PostgreSQL's bound on the objects on which it records no dependency.
const firstUnpinnedOID = 12000

var viewsSQL = sql.Text("query/resolve/views.sql")

// styledDate matches a date as the styles other than ISO print it, in a constant of any type. It
// need not read back the same: "German, MDY" prints the day first and reads the month first.
var styledDate = regexp.MustCompile(`\d\d[-./]\d\d[-./]\d{4}|:\d\d(\.\d+)? \d{4}`)

// readViews adds to views those among the relations that it lacks, with nil for one that may not be
// seen through. It returns the new definitions. A view that has a sample of its own is left to that.
func (r *Resolver) readViews(ctx context.Context, relations []*Relation, views map[uint32]*analyze.Statement) ([]*analyze.Statement, error) {
	// Stored SQL that names a sampled table leaves the views beside it alone. Its readers may have a
	// right to those and none to their tables, and one of them may read the sampled table again.
	isSampled := func(relation *Relation) bool { return relation != nil && len(relation.Samples) > 0 }
	if r.Facts.Durable && len(views) == 0 && slices.ContainsFunc(relations, isSampled) {
		return nil, nil
	}
	var oids []uint32
	var list []string
	for _, relation := range relations {
		if relation == nil || relation.Kind != "v" || isSampled(relation) {
			continue
		}
		if _, known := views[relation.OID]; !known && len(views) < maxViews {
			views[relation.OID] = nil
			oids = append(oids, relation.OID)
			list = append(list, strconv.FormatUint(uint64(relation.OID), 10))
		}
	}
	if oids == nil {
		return nil, nil
	}
	result, err := r.session.Query(ctx, Statement{
		SQL: viewsSQL, ParamOIDs: []uint32{pgtype.OIDArrayOID}, Reusable: true,
		Binding: Binding{Params: [][]byte{[]byte("{" + strings.Join(list, ",") + "}")}},
	})
	if err != nil || result.Rows[0][0] == nil {
		return nil, err
	}
	var texts map[uint32]string
	if err := json.Unmarshal(result.Rows[0][0], &texts); err != nil {
		return nil, fmt.Errorf("reading the definitions of views: %w", err)
	}
	var definitions []*analyze.Statement
	for _, oid := range oids {
		if definition := r.parseView(texts[oid]); definition != nil {
			views[oid] = definition
			definitions = append(definitions, definition)
		}
	}
	return definitions, nil
}

// parseView returns nil unless a definition surely means here what it means in its view.
func (r *Resolver) parseView(text string) *analyze.Statement {
	if r.Misreads(text) || r.mayMisprint(text) || !r.isoDates && styledDate.MatchString(text) {
		return nil
	}
	definition, err := analyze.Parse(text)
	if err != nil || definition.Reason != "" || definition.Exact != text {
		return nil
	}
	return definition
}

// attachViews gives their definitions to the views that lead to a wanted relation. So it does to
// those that call no function, which may only rename a dimension, and cannot get in the way.
func (r *Resolver) attachViews(views map[uint32]*analyze.Statement, wanted map[uint32]bool) {
	for oid, definition := range views {
		if definition != nil && slices.ContainsFunc(definition.Relations, r.needsItsView) {
			views[oid] = nil
		}
	}
	leads := map[uint32]bool{}
	isWanted := func(name analyze.Name) bool {
		oid := r.Facts.Relations[name].OID
		return wanted[oid] || leads[oid]
	}
	for grew := true; grew; {
		grew = false
		for oid, definition := range views {
			if definition != nil && !leads[oid] && slices.ContainsFunc(definition.Relations, isWanted) {
				leads[oid] = true
				grew = true
			}
		}
	}
	for _, relation := range r.Facts.Relations {
		if definition := views[relation.OID]; definition != nil && (leads[relation.OID] || len(definition.Functions) == 0) {
			relation.Definition = definition
		}
	}
}

// needsItsView reports whether a relation may read otherwise outside the view that names it. The
// query for views cannot check rights to a system catalog, for lack of a dependency. Stored SQL
// would read a foreign table under its own owner's user mapping.
func (r *Resolver) needsItsView(name analyze.Name) bool {
	relation := r.Facts.Relations[name]
	return relation == nil || !relation.Readable || relation.OID < firstUnpinnedOID || r.Facts.Durable && relation.Kind == "f"
}
