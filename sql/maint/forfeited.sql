-- Whether the sample $1 holds what it may no longer keep: values of a table or a column that is gone,
-- or of a table that its owner may not read.
SELECT congress.withheld_reason(s.id) IS NOT NULL OR EXISTS (
           SELECT FROM unnest(s.relation || s.dimensions) AS source (id)
           WHERE has_any_column_privilege(source.id, 'SELECT') IS NOT TRUE)
FROM congress.samples s WHERE s.id = $1
