-- The names of the sampled tables, as bytes, since the client's encoding may not hold them all.
SELECT pg_catalog.convert_to(c.relname, 'UTF8')
FROM congress.catalog s
JOIN pg_catalog.pg_class c ON c.oid OPERATOR(pg_catalog.=) s.relation
