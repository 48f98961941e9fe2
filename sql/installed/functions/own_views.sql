-- The views that a sample has of its own: those in its schema, and approx_<name> and
-- approx_<name>_by_<unit> wherever they are.
-- It is inlined, like congress.named_relation.
CREATE OR REPLACE FUNCTION congress.own_views(sample_id integer, sample_name text)
RETURNS TABLE (id oid, name name, version text) LANGUAGE sql STABLE AS $$
    SELECT v.oid, v.relname, concat(r.xmin, v.reloptions)
    FROM (SELECT id FROM congress.objects_in(('congress_' || sample_id)::name)
          WHERE name IN ('sample', 'strata', 'lag', 'wide_sample', 'wide_strata') OR starts_with(name, 'totals_') OR starts_with(name, 'units_')
          UNION
          SELECT r.ev_class
          FROM congress.objects_in(('congress_' || sample_id)::name) t
          JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = t.id AND d.classid = 'pg_rewrite'::regclass
          JOIN pg_rewrite r ON r.oid = d.objid
          JOIN pg_class v ON v.oid = r.ev_class
          WHERE t.name = 'rows' AND v.relname = ('approx_' || sample_name)::name
             OR starts_with(t.name, 'unit_') AND starts_with(v.relname, ('approx_' || sample_name || '_by_')::name)) AS found (id)
    JOIN pg_class v ON v.oid = found.id
    JOIN pg_rewrite r ON r.ev_class = v.oid
$$;
