-- Moves the strata numbered above the count of strata into the gaps below it. No old GID is another
-- stratum's new one, so no key clashes on the way.
{{if .Design.Leaves}}DELETE FROM {{.Own "cells"}} WHERE population = 0;
{{end -}}
WITH size AS (SELECT {{.FirstGID}} + count(*) AS last FROM {{.Own "gids"}}),
gap AS (
    SELECT gid, row_number() OVER () AS place
    FROM (SELECT generate_series({{.FirstGID}} + 1, last) FROM size EXCEPT SELECT gid FROM {{.Own "gids"}}) AS free (gid)
), move AS MATERIALIZED (
    SELECT high.gid AS old, gap.gid AS new
    FROM (SELECT gid, row_number() OVER () AS place FROM {{.Own "gids"}}, size WHERE gid > last) AS high
    JOIN gap USING (place)
),
rows AS (UPDATE {{.Own "rows"}} s SET _gid = move.new FROM move WHERE s._gid = move.old),
reserve AS (UPDATE {{.Own "reserve"}} s SET _gid = move.new FROM move WHERE s._gid = move.old),
totals AS (UPDATE {{.Own "totals"}} s SET gid = move.new FROM move WHERE s.gid = move.old),
{{- if .Design.Leaves}}
cells AS (UPDATE {{.Own "cells"}} s SET gid = move.new FROM move WHERE s.gid = move.old),
{{- end}}
gids AS (UPDATE {{.Own "gids"}} s SET gid = move.new FROM move WHERE s.gid = move.old)
UPDATE congress.own_aux a SET gid = move.new FROM move WHERE a.gid = move.old
