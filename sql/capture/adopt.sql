{{- /* Queues the rows of new partitions as if they had just been inserted. */ -}}
{{range .Members -}}
DELETE FROM {{$.Queue}} WHERE member = {{.OID}}::oid;
DECLARE adopted NO SCROLL CURSOR FOR SELECT {{$.Values "_r"}} FROM ONLY {{.Name}} _r;
SELECT {{$.Function "spool"}}('adopted', true);
CLOSE adopted;
{{end}}
