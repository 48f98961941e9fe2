{{- /* Notes a scan that has taken the whole of this transaction and left no stratum short. */ -}}
UPDATE congress.samples
SET (population, strata) = (SELECT coalesce(sum(population), 0), count(*) FROM congress.own_aux a WHERE {{.InAux "a"}}),
    drift = 0, shortage = NULL, scanned_at = clock_timestamp(), scan_time = clock_timestamp() - now(),
    rest_until = clock_timestamp() + greatest(clock_timestamp() - now(), '1 second')
WHERE id = {{.ID}}
