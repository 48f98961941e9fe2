-- The truncations that the current user's captures have seen. Writers add them, so the condition
-- reads no table that a writer's snapshot could be too old for.
CREATE OR REPLACE VIEW congress.truncations WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, capture, member, xact
FROM congress.stored_truncations
WHERE has_schema_privilege(to_regnamespace(coalesce(quote_ident(capture), 'congress_' || sample_id))::oid, 'CREATE WITH GRANT OPTION');
