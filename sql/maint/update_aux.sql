-- Writes strata that AuxRel has already.
UPDATE congress.own_aux a
SET (population, sampled, target, stored, threshold, redraw) = (s.population, s.sampled, s.target, s.stored, s.threshold, s.redraw)
FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::boolean[])
     AS s (gid, population, sampled, target, stored, threshold, redraw)
WHERE a.gid = s.gid AND a.gid = ANY ($1)
