-- The samples that the current user may read. The error aggregates ask once for each group, so
-- the usual case is settled without a function call.
CREATE OR REPLACE VIEW congress.readable WITH (security_barrier) AS
SELECT s.id, s.generation
FROM congress.samples s
WHERE s.dimensions = '{}' AND has_table_privilege(s.relation, 'SELECT') AND NOT row_security_active(s.relation)
      AND has_schema_privilege((pg_identify_object_as_address('pg_class'::regclass, s.relation, 0)).object_names[1], 'USAGE')
   OR congress.may_read(s.relation, s.dimensions, s.design);
