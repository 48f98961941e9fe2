{{- /* Whether a dimension has changed at all, and whether any key has a new row in place of an old. */ -}}
WITH {{template "dimension" .}}
SELECT EXISTS (SELECT FROM net{{.Place}}),
       EXISTS (SELECT FROM lost{{.Place}} lost JOIN gained{{.Place}} gained ON {{.SameKey "lost" "gained"}})
