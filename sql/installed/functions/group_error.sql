-- The error of a sum or an avg, from the row values that an aggregate has gathered. They are the array
-- seen.f1, of the type array_type.
--
-- A query can read anonymous rows only by naming their types, and is much faster than a loop. So
-- there is a query for each type of number, and a loop converts whatever else comes. PL/pgSQL plans a
-- statement for one type, so none that reads seen.f1 may be reached by both types of array.
CREATE OR REPLACE FUNCTION congress.group_error(estimate text, seen record, array_type regtype) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_bitmapscan = off AS $$
DECLARE
    layout     bytea;
    value_type regtype;
    row_x      float8;
    row_gid    bigint;
    row_name   text;
    row_xs     float8[];
    row_gids   bigint[];
    row_names  text[];
    gids       bigint[];
    moments    float8[];
    lows       float8[];
    highs      float8[];
    names      text[];
    -- The error of a mean does not depend on the origin, so its values are taken from the first of
    -- them: a mean that dwarfs the spread costs no digits.
    origin     float8 := 0;
BEGIN
    IF array_type = 'record[]'::regtype THEN
        IF seen.f1 IS NULL THEN
            RETURN congress.half_width(estimate, NULL, NULL);
        END IF;
        -- Only its binary form tells the types of an anonymous row. That has the number of fields, and for each
        -- its type, its length and its bytes. So a bigint at the end takes 16 bytes, and a number's OID two.
        layout := record_send(seen.f1[1]);
        IF substr(layout, 1, 6) || substr(layout, length(layout) - 15, 8) = decode('00000002 0000 00000014 00000008', 'hex') THEN
            value_type := get_byte(layout, 6) * 256 + get_byte(layout, 7);
        ELSIF substr(layout, 1, 4) NOT IN (int4send(2), int4send(3)) THEN
            RETURN congress.wrong_arguments(NULL);
        END IF;
        IF estimate = 'avg' THEN
            FOREACH origin, row_gid IN ARRAY seen.f1 LOOP
                EXIT WHEN origin IS NOT NULL AND row_gid IS NOT NULL;
            END LOOP;
        END IF;
    ELSIF array_type = 'congress.observation[]'::regtype THEN
        value_type := 'congress.observation';
        IF estimate = 'avg' THEN
            FOREACH origin, row_gid IN ARRAY coalesce(seen.f1, '{}') LOOP
                EXIT WHEN origin IS NOT NULL AND row_gid IS NOT NULL;
            END LOOP;
        END IF;
    ELSE
        RETURN congress.wrong_arguments(NULL);
    END IF;

    CASE value_type
    WHEN 'smallint'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x smallint, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'integer'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x integer, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'bigint'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x bigint, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'real'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x real, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'double precision'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x double precision, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'numeric'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1) AS r (x numeric, gid bigint)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    WHEN 'congress.observation'::regtype THEN
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin) INTO gids, moments, lows, highs
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x) FROM unnest(seen.f1)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high);
    ELSE
        FOREACH row_x, row_gid, row_name IN ARRAY seen.f1 LOOP
            row_xs := row_xs || row_x;
            row_gids := row_gids || row_gid;
            row_names := row_names || row_name;
        END LOOP;
        SELECT array_agg(gid), array_agg(stratum), array_agg(low - origin), array_agg(high - origin),
               CASE WHEN count(name) > 0 THEN array_agg(name) END
        INTO gids, moments, lows, highs, names
        FROM (SELECT gid, congress.moments(x - origin), min(x), max(x), min(name COLLATE "C")
              FROM unnest(row_xs, row_gids, row_names) AS r (x, gid, name)
              GROUP BY gid HAVING num_nulls(gid, min(x)) = 0 ORDER BY gid) AS strata (gid, stratum, low, high, name);
    END CASE;
    RETURN congress.half_width(estimate, gids, moments, lows, highs, names, origin);
END
$$;
