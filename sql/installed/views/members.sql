-- The members of the sources of the current user's samples.
CREATE OR REPLACE VIEW congress.members WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, place, relation, name, holds_rows, bound, default_depth, version, file, filled, unfollowed_since
FROM congress.stored_members
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);
