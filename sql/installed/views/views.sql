-- The named views of the current user's samples.
CREATE OR REPLACE VIEW congress.views WITH (security_barrier, check_option = cascaded) AS
SELECT name, sample_id, samples, coalesce(congress.locate_view(v), 0)::regclass AS relation, definition, settings, options, format,
       view_oid, view_name, installation, tables, layers
FROM congress.stored_views v
WHERE sample_id = ANY ((SELECT congress.samples_of(current_user))::integer[]);
