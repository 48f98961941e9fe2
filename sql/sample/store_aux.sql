INSERT INTO congress.aux AS a (gid, population, target, threshold, stored, sampled)
SELECT *, least(target, stored)
FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[]) AS s (gid, population, target, threshold, stored)
ON CONFLICT (gid) DO UPDATE
SET (population, target, threshold, stored, sampled, redraw) =
    (excluded.population, excluded.target, excluded.threshold, excluded.stored, excluded.sampled, false)
