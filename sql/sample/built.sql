UPDATE congress.samples
SET relation_oid = $2, dimension_oids = $3, installation = (TABLE congress.installation), spec = $4, design = $5, scale_down = $6,
    format = $7, generation = generation + 1, state = 'ready', stale_reason = NULL, last_error = NULL, stalled = false, emptied = false,
    built_at = now(), refreshed_at = now(), caught_up_at = now()
WHERE id = $1
RETURNING generation, built_at
