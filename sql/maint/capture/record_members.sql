-- Records the members of a sample's ($1) sources. Those in $2 lacked their triggers when they were
-- last counted, at the times in $3. If one has them now, what is below it must be counted again, so
-- it gets a version that matches none.
WITH member AS MATERIALIZED (
    SELECT s.place, s.by_statement, m.*, was.since, EXISTS (SELECT FROM pg_partitioned_table WHERE partdefid = m.relation) AS is_default,
           s.by_statement AND m.triggers <> congress.expected_triggers(true, m.holds_rows) AS unfollowed,
           CASE WHEN s.by_statement AND m.depth > 0 THEN ARRAY(SELECT pg_partition_ancestors(m.relation)::oid) END AS ancestors
    FROM congress.sources s
    CROSS JOIN LATERAL congress.member_state(s.relation_oid, s.trigger_prefix) m
    LEFT JOIN unnest($2::oid[], $3::timestamptz[]) AS was (relation, since) ON was.relation = m.relation
    WHERE s.sample_id = $1
), defaults AS MATERIALIZED (
    SELECT relation, depth FROM member WHERE is_default
)
INSERT INTO congress.members (sample_id, place, relation, name, holds_rows, bound, default_depth, version, file, filled, unfollowed_since)
SELECT $1, place, relation, congress.name_of(relation), holds_rows,
       -- A default partition takes what its parent's other partitions leave.
       CASE WHEN ancestors IS NOT NULL AND holds_rows
            THEN coalesce(pg_get_partition_constraintdef(CASE WHEN is_default THEN ancestors[2] ELSE relation END), 'true') END,
       (SELECT max(d.depth) FROM defaults d WHERE d.relation = ANY (m.ancestors)),
       CASE WHEN ancestors && ARRAY(SELECT relation FROM member WHERE since IS NOT NULL AND NOT unfollowed) THEN 'unfollowed' ELSE version END,
       file, capturable AND coalesce(pg_relation_size(relation) > 0, false),
       CASE WHEN unfollowed THEN coalesce(since, now()) END
FROM member m
