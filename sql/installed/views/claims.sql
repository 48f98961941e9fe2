-- The claims of the current user's samples.
CREATE OR REPLACE VIEW congress.claims WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, place, relation_oid, capture, recipe, by_statement, installation, claimed_at
FROM congress.stored_claims
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);
