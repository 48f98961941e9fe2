-- The samples that the current user owns or may read. One whose values would be others under this
-- session's settings has a stale_reason here, though it needs no rebuild.
CREATE OR REPLACE VIEW congress.catalog WITH (security_barrier) AS
SELECT s.id, s.name, pg_get_userbyid(o.owner) AS owner, s.relation, s.dimensions, s.spec, s.design,
       s.state, coalesce(congress.stale_reason(s.id), congress.differing_setting(s.design -> 'settings')) AS stale_reason,
       s.generation, s.built_at, s.format,
       r.id IS NOT NULL AS readable,
       -- Anyone can store a made-up sample of any table, so only these may answer queries.
       coalesce(pg_get_userbyid(o.owner) = current_user OR pg_has_role(o.owner, c.relowner, 'USAGE'), false) AS trusted
FROM congress.located s
CROSS JOIN LATERAL congress.owner_of(s.id) AS o (owner)
LEFT JOIN congress.readable r ON r.id = s.id
LEFT JOIN pg_class c ON c.oid = s.relation
WHERE r.id IS NOT NULL OR pg_has_role(o.owner, 'USAGE');
