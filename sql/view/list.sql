-- The named views of the current user's samples, or only the one named $1.
SELECT v.name, coalesce(c.oid, 0), coalesce(n.nspname, ''), coalesce(c.relname, ''),
       ARRAY(SELECT s.name FROM congress.catalog s WHERE s.id = ANY (v.samples) ORDER BY 1), v.samples,
       v.definition, v.settings, v.options, v.format, pg_get_userbyid(congress.owner_of(v.sample_id)) = current_user
FROM congress.views v
LEFT JOIN pg_class c ON c.oid = v.relation AND c.relkind = 'v'
LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE $1 = '' OR v.name = $1
ORDER BY v.name
