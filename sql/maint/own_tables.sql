-- The tables that hold the sample $1 and its queues, and the views of the catalog's, as a list for LOCK.
SELECT concat_ws(', ', 'congress.samples, congress.own_aux, congress.sources, congress.members', string_agg(o.id::regclass::text, ', ' ORDER BY o.id))
FROM (SELECT ('congress_' || $1::integer)::name UNION SELECT unnest(congress.captures_of($1))) AS own (schema), congress.objects_in(schema) o
WHERE CASE WHEN o.kind = 'r' THEN has_table_privilege(o.id, 'SELECT') AND has_schema_privilege(schema, 'USAGE') END
