INSERT INTO congress.own_aux (gid, population, target, threshold, stored, sampled)
SELECT *, least(target, stored)
FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[]) AS s (gid, population, target, threshold, stored)
