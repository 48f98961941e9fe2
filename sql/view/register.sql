INSERT INTO congress.views (name, sample_id, samples, relation, definition, search_path, options, format)
VALUES ($1, ($2::integer[])[1], $2, $3::text::regclass, $4, $5, $6, $7)
ON CONFLICT (name) DO UPDATE
SET (sample_id, samples, relation, definition, search_path, options, format) =
    (excluded.sample_id, excluded.samples, excluded.relation, excluded.definition, excluded.search_path,
     excluded.options, excluded.format)
