-- The named views of the current user's samples, or only the one named $1.
SELECT v.name, coalesce(c.oid, 0), coalesce(n.nspname, ''), coalesce(c.relname, ''),
       ARRAY(SELECT s.name FROM congress.catalog s WHERE s.id = ANY (v.samples) ORDER BY 1), v.samples,
       v.definition, v.settings, v.options, v.format, pg_get_userbyid(congress.owner_of(v.sample_id)) = current_user,
       -- Whether another table has taken the name of one that it joins.
       EXISTS (SELECT FROM jsonb_array_elements(v.tables) AS joined
               JOIN pg_namespace tn ON tn.nspname = (joined ->> 0)::name
               JOIN pg_class t ON t.relnamespace = tn.oid AND t.relname = (joined ->> 1)::name AND t.oid >= 16384
               WHERE NOT EXISTS (SELECT FROM pg_rewrite r
                                 JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
                                 WHERE r.ev_class = c.oid AND d.refclassid = 'pg_class'::regclass AND d.refobjid = t.oid)),
       -- Whether a view that it was made through has changed.
       EXISTS (SELECT FROM jsonb_to_recordset(v.layers) AS layer (schema name, name name, version bigint)
               WHERE congress.view_version(ARRAY[layer.schema, layer.name], v.samples) IS DISTINCT FROM layer.version)
FROM congress.views v
LEFT JOIN pg_class c ON c.oid = v.relation AND c.relkind = 'v'
LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE $1 = '' OR v.name = $1
ORDER BY v.name
