SELECT s.id, s.name, s.owner::text, s.spec, s.design, s.state, coalesce(congress.stale_reason(s.id), ''), s.generation,
       s.built_at, s.trusted, s.readable, s.format,
       pg_catalog.pg_has_role(s.owner, 'USAGE') AND pg_catalog.pg_has_role(s.owner, current_user, 'USAGE'),
       ARRAY(SELECT pg_catalog.jsonb_build_object('oid', c.oid::pg_catalog.int8, 'schema', n.nspname, 'name', c.relname, 'kind', c.relkind)
             FROM pg_catalog.unnest(pg_catalog.array_prepend(s.relation, s.dimensions)) WITH ORDINALITY AS r (id, place)
             LEFT JOIN pg_catalog.pg_class c ON c.oid OPERATOR(pg_catalog.=) r.id::pg_catalog.oid
             LEFT JOIN pg_catalog.pg_namespace n ON n.oid OPERATOR(pg_catalog.=) c.relnamespace
             ORDER BY r.place)
FROM congress.catalog s
