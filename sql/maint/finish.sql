-- Notes what the next batch needs to know. $6 says whether this one was the whole queue.
UPDATE congress.samples
SET population = $2, strata = $3, drift = $4, shortage = nullif($5, ''), refreshed_at = now(), last_error = NULL, stalled = false,
    caught_up_at = CASE WHEN $6 THEN now() ELSE caught_up_at END
WHERE id = $1
