-- Notes the version of the valid foreign key behind one join ($2) of a sample ($1), and says whether
-- it is the one noted before. Logical replication checks no keys, so under it none counts. Nor does a
-- key with a PERIOD, one whose checks are disabled, or one that inheritance children are not bound by.
-- A key that is NOT ENFORCED is never valid.
WITH found AS (
    SELECT min(concat_ws(' ', k.oid, k.xmin, (SELECT sum(hashtext(t.xmin::text)) FROM pg_trigger t WHERE t.tgconstraint = k.oid))) AS version
    FROM pg_constraint k
    WHERE k.contype = 'f' AND k.convalidated AND k.conrelid = $3::oid AND k.confrelid = $4::oid
      AND NOT EXISTS (SELECT FROM pg_subscription_rel)
      AND NOT to_jsonb(k) @> '{"conperiod": true}'
      AND NOT EXISTS (SELECT FROM pg_trigger t WHERE t.tgconstraint = k.oid AND t.tgenabled NOT IN ('O', 'A'))
      AND NOT EXISTS (SELECT FROM pg_inherits i JOIN pg_class child ON child.oid = i.inhrelid
                      WHERE i.inhparent = k.conrelid AND NOT child.relispartition)
      AND ARRAY(SELECT (f.attname::text, t.attname::text)::text FROM unnest(k.conkey, k.confkey) AS pair (source, target)
                JOIN pg_attribute f ON f.attrelid = k.conrelid AND f.attnum = pair.source
                JOIN pg_attribute t ON t.attrelid = k.confrelid AND t.attnum = pair.target ORDER BY 1)
        = ARRAY(SELECT pair::text FROM unnest($5::text[], $6::text[]) AS pair ORDER BY 1)
), noted AS (
    UPDATE congress.sources s SET foreign_key = found.version FROM found
    WHERE s.sample_id = $1 AND s.place = $2 AND s.foreign_key IS DISTINCT FROM found.version
)
SELECT coalesce(s.foreign_key = found.version, false) FROM congress.sources s, found WHERE s.sample_id = $1 AND s.place = $2
