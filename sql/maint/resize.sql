{{- /* Grows the samples of the strata in $1 by $2 rows: the reserve's lowest priorities move in, or
the sample's highest move out. */ -}}
WITH growth AS (SELECT * FROM unnest($1::bigint[], $2::bigint[]) AS g (gid, rows)),
demoted AS (
    DELETE FROM {{.Own "rows"}} WHERE ctid = ANY (ARRAY(
        SELECT s.place FROM growth g, LATERAL (
            SELECT s.ctid AS place FROM {{.Own "rows"}} s WHERE s._gid = g.gid ORDER BY s._priority DESC LIMIT greatest(-g.rows, 0)) AS s
        WHERE g.rows < 0))
    RETURNING _gid, _priority, {{.Columns ""}}
), promoted AS (
    DELETE FROM {{.Own "reserve"}} WHERE ctid = ANY (ARRAY(
        SELECT s.place FROM growth g, LATERAL (
            SELECT s.ctid AS place FROM {{.Own "reserve"}} s WHERE s._gid = g.gid ORDER BY s._priority LIMIT greatest(g.rows, 0)) AS s
        WHERE g.rows > 0))
    RETURNING _gid, _priority, {{.Columns ""}}
), reserved AS (
    INSERT INTO {{.Own "reserve"}} SELECT * FROM demoted
)
INSERT INTO {{.Own "rows"}} (_gid, _priority, {{.Columns ""}}) SELECT * FROM promoted
