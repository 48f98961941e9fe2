-- The threshold under which each counted stratum's rows were kept, or $1 if all were.
SELECT CASE WHEN {{.Outlier}} THEN $1::bigint ELSE coalesce(s._threshold, $1) END
FROM {{.Own "counted"}} c
LEFT JOIN {{.Own "seen"}} s ON {{.Match "c" "s"}}
ORDER BY c.gid
