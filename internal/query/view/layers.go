package view

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/query"
	"congressd/internal/query/analyze"
)

// layer is a user's view whose query a named view holds a copy of.
type layer struct {
	Schema string `json:"schema"`
	Name   string `json:"name"`
	// Version is what congress.view_version gave for SampleIDs when the copy was taken.
	Version   int64   `json:"version"`
	SampleIDs []int32 `json:"-"`
	// Read is set if the query itself names the view. As in PostgreSQL, only then does a reader need
	// a right to it.
	Read *guard `json:"-"`
}

// relationsOf returns the relations that a plan's query names, and those of the views that it sees through.
func relationsOf(plan *query.Plan) ([]*analyze.Relation, error) {
	statement, err := analyze.Parse(plan.ExactSQL)
	if err != nil {
		return nil, err
	}
	var relations []*analyze.Relation
	names := slices.Clone(statement.Relations)
	for i := 0; i < len(names); i++ {
		relation := plan.Resolved().Facts.Relations[names[i]]
		if relation == nil || slices.ContainsFunc(relations, func(r *analyze.Relation) bool { return r.OID == relation.OID }) {
			continue
		}
		relations = append(relations, relation)
		if isSeenThrough(relation) {
			names = append(names, relation.Definition.Relations...)
		}
	}
	return relations, nil
}

func isSeenThrough(relation *analyze.Relation) bool { return relation.Definition != nil }

// layers describes the views among relations that are seen through, which tx must have locked. named
// is what the query reads as it is written. The layers that it has come first, as they do in relations.
func (v *View) layers(ctx context.Context, tx pgx.Tx, relations []*analyze.Relation, named []guard) ([]layer, error) {
	layers := []layer{}
	for _, relation := range relations {
		if !isSeenThrough(relation) {
			continue
		}
		l := layer{Schema: relation.Schema, Name: relation.Name, SampleIDs: v.sampleIDs}
		if at := slices.IndexFunc(named, func(g guard) bool { return g.Schema == l.Schema && g.Name == l.Name }); at >= 0 {
			l.Read = &named[at]
		}
		const versionSQL = "SELECT congress.view_version(ARRAY[$1, $2]::name[], $3)"
		if err := tx.QueryRow(ctx, versionSQL, l.Schema, l.Name, l.SampleIDs).Scan(&l.Version); err != nil {
			return nil, err
		}
		layers = append(layers, l)
	}
	return layers, nil
}
