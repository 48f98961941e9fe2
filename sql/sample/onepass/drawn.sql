-- What sample/below.sql would give from a second read of the table.
SELECT l.gid AS _gid, r._priority, {{.Columns "r"}}
FROM (SELECT *{{with .Design.Band}}, {{.SQL}} AS {{$.BandColumn}}{{end}} FROM {{.Own .Kept}}) AS r
JOIN {{.Own "limits"}} l ON {{.Match "r" "l"}} AND r._priority < l.threshold
