INSERT INTO congress.own_aux (gid, population, sampled, target, stored, threshold, redraw)
SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::boolean[])
