{{- /* Evicts the stored rows of the strata in $1 that their lowered thresholds, $2, leave out.
This is the paper's eviction step: lowering p to q keeps each row with probability q/p. */ -}}
WITH limits AS (SELECT * FROM unnest($1::bigint[], $2::bigint[]) AS l (gid, threshold)),
unsampled AS (
    DELETE FROM {{.Own "rows"}} s USING limits l WHERE s._gid = l.gid AND s._priority >= l.threshold RETURNING _gid
), unreserved AS (
    DELETE FROM {{.Own "reserve"}} s USING limits l WHERE s._gid = l.gid AND s._priority >= l.threshold RETURNING _gid
)
SELECT _gid, -sum(sampled), -count(*), 0::bigint, 0::bigint
FROM (SELECT _gid, 1 FROM unsampled UNION ALL SELECT _gid, 0 FROM unreserved) AS evicted (_gid, sampled)
GROUP BY _gid
