{{- /* A pgbench script: one flight between two of the given airports. */ -}}
\set delay random(-20, 120)
\set origin random(1, {{.Count}})
\set destination random(1, {{.Count}})
INSERT INTO {{.Table}} (departed, delay, distance, origin, destination)
VALUES (now(), :delay, 500, ({{literal .Airports}}::text[])[:origin], ({{literal .Airports}}::text[])[:destination]);
