{{- /* Deletes the entries that every reader of a queue has applied, and the notes that say so. */ -}}
SET LOCAL enable_nestloop = off;

DELETE FROM {{.Queue}} WHERE (xact, queued_at) IN (
    SELECT xact, queued_at
    FROM (SELECT DISTINCT sample_id, unnest(xacts), unnest(times) FROM {{.Applied}} WHERE sample_id = ANY ({{.Readers}}))
         AS applied (sample_id, xact, queued_at)
    GROUP BY xact, queued_at HAVING count(*) = cardinality({{.Readers}}));

DELETE FROM {{.Applied}} WHERE sample_id <> ALL ({{.Readers}}) OR ctid NOT IN (
    SELECT place FROM (SELECT ctid, unnest(xacts), unnest(times) FROM {{.Applied}}) AS applied (place, xact, queued_at)
    WHERE (xact, queued_at) IN (SELECT xact, queued_at FROM {{.Queue}}));

SET LOCAL enable_nestloop TO DEFAULT;
