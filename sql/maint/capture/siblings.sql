-- The samples other than $2 that read a sound capture of the table $1, or are about to.
SELECT ARRAY(
    SELECT DISTINCT sample_id
    FROM (SELECT sample_id, claimed FROM congress.readers WHERE relation = $1 AND sample_id <> $2 OFFSET 0) AS others
    WHERE claimed OR congress.unchanged(sample_id) OR congress.capture_fault(sample_id) IS NULL)
