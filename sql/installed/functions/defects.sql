-- What is wrong with a built sample's own objects that a refresh puts right without reading the table.
CREATE OR REPLACE FUNCTION congress.defects(sample_id integer) RETURNS text[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    s       congress.located;
    schema  name := 'congress_' || sample_id;
    names   name[];
    digest  text;
    defects text[];
BEGIN
    SELECT * INTO s FROM congress.located l WHERE l.id = sample_id AND l.generation > 0;
    IF NOT FOUND THEN
        RETURN '{}';
    END IF;
    SELECT array_agg(v.name), sum(hashtext(v.version))::text INTO names, digest FROM congress.own_views(s.id, s.name) v;
    defects := ARRAY(
        SELECT format('its view %s is missing', CASE WHEN starts_with(wanted, 'approx_') THEN quote_ident(wanted) ELSE schema || '.' || wanted END)
        FROM unnest(ARRAY['approx_' || s.name, 'sample', 'strata', CASE WHEN congress.captures_of(s.id) <> '{}' THEN 'lag' END]::name[]
                    || CASE WHEN s.design -> 'tiered' = 'true' THEN '{wide_sample, wide_strata}'::name[] END
                    || ARRAY(SELECT ('totals_' || kept.number)::name
                             FROM jsonb_to_recordset(s.design -> 'sets') AS kept (number integer, retired text)
                             WHERE kept.retired IS NULL)
                    || ARRAY(SELECT unnest(ARRAY['approx_' || s.name || '_by_' || unit.name, 'units_' || number, 'units_' || number || '_tails'])::name
                             FROM jsonb_to_recordset(s.design -> 'units') AS unit (number integer, name text))) AS wanted
        WHERE wanted <> ALL (coalesce(names, '{}')) AND wanted IS NOT NULL);
    IF defects = '{}' AND NOT s.restored AND digest <> s.views THEN
        defects := ARRAY['one of its views was altered'];
    END IF;
    RETURN defects || ARRAY(
        SELECT format('its table %s.lock is missing', schema)
        WHERE NOT EXISTS (SELECT FROM congress.named_relation(ARRAY[schema, 'lock']))
        UNION ALL
        SELECT format('its named view %I is missing', 'approx_' || v.name)
        FROM congress.stored_views v WHERE v.sample_id = s.id AND congress.locate_view(v) IS NULL
        UNION ALL
        SELECT 'its private tables or functions are open to other roles'
        WHERE EXISTS (SELECT FROM congress.grant_repairs(schema, (s.relation || s.dimensions)::oid[]) WHERE revokes)
           OR EXISTS (SELECT FROM congress.stored_sources was,
                                  congress.grant_repairs(was.capture, ARRAY[(s.relation || s.dimensions)[was.place + 1]::oid])
                      WHERE was.sample_id = s.id AND was.capture <> schema AND revokes)
        UNION ALL
        SELECT 'the private tables of the congress schema are open to other roles' WHERE EXISTS (SELECT FROM congress.catalog_repairs()));
END
$$;
