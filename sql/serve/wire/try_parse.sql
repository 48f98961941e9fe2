{{- /* The body of a DO block that has the server analyse a query. The arguments are the OIDs of its
parameters' types, with 0 for one to infer. */ -}}
BEGIN
    EXECUTE pg_catalog.concat('PREPARE ', {{literal (ident .Name)}},
        {{- range $i, $oid := .Arguments}}
        {{if $i}}', '{{else}}' ('{{end}}, {{if eq $oid "0"}}'unknown'{{else}}pg_catalog.format_type({{$oid}}::pg_catalog.oid, -1){{end}},
        {{- end}}
        {{if .Arguments}}')', {{end}}' AS ', {{literal .SQL}});
    EXECUTE {{literal (print "DEALLOCATE " (ident .Name))}};
EXCEPTION WHEN OTHERS THEN
    RAISE INFO USING ERRCODE = SQLSTATE, MESSAGE = SQLERRM, HINT = {{literal .Name}};
END
