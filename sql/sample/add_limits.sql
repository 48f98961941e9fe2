-- The GIDs in $1 ascend, so their ends bound the part of the GID table to read.
INSERT INTO {{.Own "limits"}}
SELECT g.*, l.threshold, l.target
FROM unnest($1::bigint[], $2::bigint[], $3::bigint[]) AS l (gid, threshold, target)
JOIN {{.Own "gids"}} g USING (gid)
WHERE g.gid BETWEEN ($1)[1] AND ($1)[cardinality($1)]
