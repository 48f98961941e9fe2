-- The current user's samples. An owner changes the catalog through this view and those that build
-- on it, and so touches no other's rows.
CREATE OR REPLACE VIEW congress.samples WITH (security_barrier, check_option = cascaded) AS
SELECT id, name, relation, dimensions, spec, design, state, stale_reason, generation, scale_down, built_at, refreshed_at,
       last_error, format, population, strata, drift, shortage, scanned_at, scan_time, rest_until, created_at,
       relation_oid, dimension_oids, installation, restored, caught_up_at, unfollowed_since, stalled, emptied, unverified, views, view_grants
FROM congress.located s
WHERE pg_has_role(congress.owner_of(id), 'USAGE');
