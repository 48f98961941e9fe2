-- The sources of the current user's samples.
CREATE OR REPLACE VIEW congress.sources WITH (security_barrier, check_option = cascaded) AS
SELECT sample_id, place, relation_oid::regclass AS relation, inputs, member_oids::regclass[] AS members, halted_oid::regclass AS halted,
       recipe, foreign_key, functions, labels, version, columns, tree, triggers, installation, definitions, wiring, column_versions, files,
       relation_oid, member_oids, halted_oid, followed_name, last_name, table_owner, capture, trigger_prefix, by_statement, truncations,
       objects, routines, storage, contents, control, s AS stored, referenced
FROM congress.stored_sources s
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);
