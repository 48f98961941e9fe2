{{if not .Fresh -}}
{{if .Design.Leaves}}DELETE FROM {{.Own "cells"}};{{end}}
DELETE FROM {{.Own "rows"}};
DELETE FROM {{.Own "reserve"}};
DELETE FROM {{.Own "totals"}};
DELETE FROM {{.Own "gids"}};
{{- end}}
DELETE FROM congress.own_aux a WHERE {{.InAux "a"}};
INSERT INTO {{.Own "gids"}} SELECT gid{{range .Groups}}, {{.Name}}{{end}} FROM {{.Own "counted"}};
{{- if .Totals}}
INSERT INTO {{.Own "totals"}} (gid{{range .Totals}}, {{.Name}}{{end}})
SELECT gid{{range .Totals}}, {{.Name}}{{end}} FROM {{.Own "counted"}};
{{- end}}
DROP TABLE {{.Own "counted"}};
