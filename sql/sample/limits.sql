-- The strata to draw, in a table of their own so that the planner knows how few they are.
CREATE UNLOGGED TABLE {{.Own "limits"}} AS
SELECT g.*, l.threshold, l.target
FROM unnest($1::bigint[], $2::bigint[], $3::bigint[]) AS l (gid, threshold, target)
JOIN {{.Own "gids"}} g USING (gid)
