{{- /* Takes the leaves in $1 out of a set, and returns how many cells vanish. Each cell that they had
a part in is added up again from the other leaves', so its ranges stay exact. */ -}}
WITH dropped AS (
    DELETE FROM {{.Finest.Table}} WHERE _congress_leaf = ANY ($1::oid[]) RETURNING {{.KeyList}}
), remaining AS (
    SELECT * FROM {{.Finest.Table}} l
    WHERE _congress_leaf <> ALL ($1::oid[]) AND EXISTS (SELECT FROM dropped d WHERE {{.Match "l" "d"}})
), removed AS (
    DELETE FROM {{.Table}} s WHERE EXISTS (SELECT FROM dropped d WHERE {{.Match "s" "d"}}) RETURNING true
), restored AS (
    INSERT INTO {{.Table}} SELECT {{.StoredList}} FROM ({{.Remaining}}) AS merged RETURNING true
)
SELECT (SELECT count(*) FROM removed) - (SELECT count(*) FROM restored)
