-- AuxRel, for the current user's samples to change.
CREATE OR REPLACE VIEW congress.own_aux WITH (security_barrier, check_option = cascaded) AS
SELECT gid, population, sampled, target, stored, threshold, sample_id, redraw
FROM congress.stored_aux
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);
