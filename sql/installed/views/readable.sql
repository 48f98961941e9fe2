-- The samples that the current user may read. The error aggregates ask once for each group, so
-- the usual case is settled without a function call.
CREATE OR REPLACE VIEW congress.readable WITH (security_barrier) AS
SELECT s.id, s.generation, s.name, s.caught_up_at, s.unfollowed_since, s.design -> 'settings' AS settings, s.design
FROM congress.stored_samples s
WHERE CASE WHEN s.installation = (TABLE congress.installation) THEN
               s.dimension_oids = '{}' AND has_table_privilege(s.relation_oid, 'SELECT') AND NOT row_security_active(s.relation_oid)
               AND has_schema_privilege((pg_identify_object_as_address('pg_class'::regclass, s.relation_oid, 0)).object_names[1], 'USAGE')
               OR congress.may_read(s.relation_oid, s.dimension_oids, s.design)
           ELSE congress.may_read((congress.restored_relations(s.id))[1], (congress.restored_relations(s.id))[2:], s.design) END;
