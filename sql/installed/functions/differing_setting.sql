-- Why a sample whose values hold under the given settings is not for this session, or NULL if it is.
CREATE OR REPLACE FUNCTION congress.differing_setting(settings jsonb) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    utc CONSTANT text := '^(Etc/)?(UTC|UCT|Universal|Zulu)$';
BEGIN
    RETURN (
        SELECT format('its values are those under %s = %L, and this session has %L', name, stored, own)
        FROM jsonb_each_text(settings) AS setting (name, stored), coalesce(current_setting(name, true), '') AS own
        WHERE own <> stored AND NOT CASE name
            WHEN 'TimeZone' THEN own ~ utc AND stored ~ utc
            -- Every value above 0 prints the shortest text that reads back the same.
            WHEN 'extra_float_digits' THEN own ~ '^[1-3]$' AND stored ~ '^[1-3]$'
            ELSE false END
        LIMIT 1);
END
$$;
