{{- /* Rows from random pages of the table. Where its size leaves out some of them, as for an inheritance
tree, the limit keeps the read short. */ -}}
(SELECT {{$first := true}}{{range .Design.Columns}}{{if not .Join}}{{if not $first}}, {{end}}{{$first = false}}{{ident .Name}}{{end}}{{end}}
 FROM {{.Table.SQL}} TABLESAMPLE SYSTEM ((
     SELECT 100 * {{.Pages}} / greatest({{.Pages}}, sum(pg_relation_size(relid)) / current_setting('block_size')::integer)
     FROM (SELECT {{.Table.OID}}::oid UNION SELECT relid FROM pg_partition_tree({{.Table.OID}}::oid)) AS tree (relid))) REPEATABLE (0)
 LIMIT {{.Rows}})
