-- AuxRel, for the samples that the current user owns or may read.
CREATE OR REPLACE VIEW congress.aux WITH (security_barrier) AS
SELECT gid, population, sampled, target, stored, threshold, sample_id, redraw
FROM congress.stored_aux
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user)) || ARRAY(SELECT id FROM congress.readable));
