{{- /* Sets the scale factors, $2, in the sampled rows of the strata in $1. */ -}}
UPDATE {{.Own "rows"}} s SET _sf = f.factor
FROM unnest($1::bigint[], $2::float8[]) AS f (gid, factor)
WHERE s._gid = f.gid AND s._gid = ANY ($1) AND s._sf IS DISTINCT FROM f.factor
