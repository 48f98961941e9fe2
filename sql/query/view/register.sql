INSERT INTO congress.views (name, sample_id, samples, view_oid, view_name, installation, definition, settings, options, format, tables, layers)
VALUES ($1, ($2::integer[])[1], $2, $3::text::regclass, congress.name_of($3::text::regclass), (TABLE congress.installation), $4, $5, $6, $7, $8, $9)
