-- Each capture that a sample which the current user maintains reads, or has claimed. The table is 0
-- where it cannot be found after a restore.
CREATE OR REPLACE VIEW congress.readers WITH (security_barrier) AS
SELECT sample_id, capture, recipe, claimed, truncations,
       CASE WHEN installation = (TABLE congress.installation) THEN relation_oid
            WHEN claimed THEN 0
            ELSE (congress.restored_relations(sample_id))[place + 1] END AS relation
FROM (SELECT sample_id, place, capture, recipe, installation, relation_oid, false AS claimed, truncations
      FROM congress.stored_sources WHERE capture IS NOT NULL
      UNION ALL
      SELECT sample_id, place, capture, recipe, installation, relation_oid, true, NULL FROM congress.stored_claims) AS used
WHERE sample_id = ANY ((SELECT congress.maintained())::integer[]);
