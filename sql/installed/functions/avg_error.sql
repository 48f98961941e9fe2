-- congress.avg_error((x, _gid)) and congress.avg_error((x, _gid, 'x')). It is built as sum_error is.
CREATE OR REPLACE FUNCTION congress.avg_error_final(seen anycompatiblearray) RETURNS float8
LANGUAGE sql STABLE PARALLEL RESTRICTED AS $$
    SELECT congress.group_error('avg', ROW(seen), pg_catalog.pg_typeof(seen))
$$;

CREATE OR REPLACE AGGREGATE congress.avg_error(anycompatible) (
    SFUNC = array_append, STYPE = anycompatiblearray, FINALFUNC = congress.avg_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.avg_error(anycompatible) IS
    'Error of sum(x * _sf) / sum(_sf). Write congress.avg_error((x, _gid, ''x'')) for a column, or congress.avg_error((x, _gid)) for any expression.';

CREATE OR REPLACE AGGREGATE congress.observation_avg_error(congress.observation) (
    SFUNC = array_append, STYPE = congress.observation[], FINALFUNC = congress.avg_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.observation_avg_error(congress.observation) IS 'The same as congress.avg_error((x, _gid)).';
