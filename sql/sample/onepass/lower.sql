-- A threshold never rises: the rows above it are gone.
INSERT INTO {{.Own "seen"}}
SELECT {{range .Groups}}{{.Name}}, {{end}}_population, {{range .Totals}}{{.Name}}, {{end}}least(_threshold, threshold)
FROM {{.Own "counted"}}
JOIN unnest($1::bigint[], $2::bigint[]) AS lowered (gid, threshold) USING (gid)
