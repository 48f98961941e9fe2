-- Leaves the kept rows as a second read of the table would have left them for sample/place.sql.
CREATE UNLOGGED TABLE {{.Own "drawn"}} AS
SELECT l.gid AS _gid, r._priority, {{.Columns "r"}}
FROM {{.Own .Kept}} r
JOIN {{.Own "limits"}} l ON {{.Match "r" "l"}} AND r._priority < l.threshold
