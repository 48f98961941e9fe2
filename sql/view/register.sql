INSERT INTO congress.views (name, sample_id, samples, relation, definition, settings, options, format)
VALUES ($1, ($2::integer[])[1], $2, $3::text::regclass, $4, $5, $6, $7)
ON CONFLICT (name) DO UPDATE
SET (sample_id, samples, relation, definition, settings, options, format) =
    (excluded.sample_id, excluded.samples, excluded.relation, excluded.definition, excluded.settings,
     excluded.options, excluded.format)
