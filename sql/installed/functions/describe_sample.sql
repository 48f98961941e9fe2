-- A sample as the planner needs it. Its sizes only rank it against others, so the server's
-- estimates will do where there are any.
CREATE OR REPLACE FUNCTION congress.describe_sample(s congress.catalog) RETURNS jsonb
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    relations  jsonb := '[]';
    relation   regclass;
    sampled    bigint;
    population bigint;
BEGIN
    FOREACH relation IN ARRAY array_prepend(s.relation, s.dimensions) LOOP
        relations := relations || coalesce(
            (SELECT jsonb_build_object('oid', c.oid::bigint, 'schema', n.nspname, 'name', c.relname, 'kind', c.relkind)
             FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = relation), '{}');
    END LOOP;

    SELECT reltuples INTO population FROM pg_class WHERE oid = s.relation;
    SELECT reltuples INTO sampled FROM pg_class
    WHERE relname = 'rows' AND relnamespace = to_regnamespace('congress_' || s.id);
    IF (sampled > 0 AND population >= sampled) IS NOT TRUE THEN
        SELECT sum(t.sampled), sum(t.population) INTO sampled, population
        FROM congress.strata t WHERE t.sample_id = s.id;
    END IF;

    RETURN jsonb_build_object(
        'ID', s.id, 'Name', s.name, 'Owner', s.owner, 'Table', relations -> 0, 'Dimensions', relations - 0,
        'Spec', s.spec, 'Design', s.design, 'Generation', s.generation, 'BuiltAt', s.built_at,
        'State', CASE WHEN s.stale_reason IS NULL THEN s.state ELSE 'stale' END, 'StaleReason', s.stale_reason,
        'OtherSettings', congress.differing_setting(s.design -> 'settings'),
        'Format', s.format, 'Trusted', s.trusted, 'Rows', sampled, 'Population', population);
END
$$;
