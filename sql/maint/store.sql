-- Writes strata to AuxRel.
INSERT INTO congress.aux AS a (gid, population, sampled, target, stored, threshold, redraw)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::boolean[])
ON CONFLICT (gid) DO UPDATE
SET (population, sampled, target, stored, threshold, redraw) =
    (excluded.population, excluded.sampled, excluded.target, excluded.stored, excluded.threshold, excluded.redraw)
