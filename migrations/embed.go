// Package migrations embeds the numbered steps that install the congress schema.
//
// A step is frozen once released. Steps hold no transaction control: internal/pg/schema runs all the
// pending ones in one transaction, after bootstrap.sql, with search_path = pg_catalog, pg_temp.
package migrations

import "embed"

// FS holds the steps, named NNNN_name.up.sql.
//
//go:embed *.sql
var FS embed.FS

// Bootstrap takes the migration lock, and creates the schema and the version table where they are
// missing. It must run inside a transaction.
//
//go:embed bootstrap.sql
var Bootstrap string
