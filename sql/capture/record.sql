-- Notes a source, if its columns are still those in $8. baseline.sql then takes its fingerprint.
INSERT INTO congress.sources (sample_id, place, relation, inputs, members, halted, recipe)
SELECT $1, $2, $3::oid, $4::text[], $5::oid[]::regclass[], to_regclass(nullif($6, '')), $7
WHERE NOT EXISTS (
    SELECT FROM jsonb_to_recordset($8) AS c (name text, source text, type jsonb, domain boolean)
    WHERE NOT EXISTS (
        SELECT FROM pg_attribute a
        WHERE a.attrelid = $3::oid AND a.attname = coalesce(c.source, c.name)
          AND (c.domain OR format_type(a.atttypid, a.atttypmod) = c.type ->> 'sql')))
