{{- /* Notes some entries as applied by one sample, for the others that share the queue. */ -}}
INSERT INTO {{.Applied}}
SELECT {{.ID}}, array_agg(xact), array_agg(queued_at)
FROM (SELECT xact, queued_at, row_number() OVER () / 100000 AS part FROM {{.Entries}} AS queue WHERE {{.Within}}) AS entries
GROUP BY part
