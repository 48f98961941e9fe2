-- congress.sum_error((x, _gid)) and congress.sum_error((x, _gid, 'x')). Without superuser rights, only
-- array_append gathers rows in linear time: any transition function of ours would copy its state for
-- every row. So the value and its stratum travel as one row value, and the work is done once for each
-- group, on plans made once.
--
-- PostgreSQL picks among overloads without counting a row value's fields, so one polymorphic aggregate
-- takes both forms. PL/pgSQL takes no record[] as an argument, but it takes a row that holds one.
CREATE OR REPLACE FUNCTION congress.sum_error_final(seen anycompatiblearray) RETURNS float8
LANGUAGE sql STABLE PARALLEL RESTRICTED AS $$
    SELECT congress.group_error('sum', ROW(seen), pg_catalog.pg_typeof(seen))
$$;

CREATE OR REPLACE AGGREGATE congress.sum_error(anycompatible) (
    SFUNC = array_append, STYPE = anycompatiblearray, FINALFUNC = congress.sum_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.sum_error(anycompatible) IS
    'Error of sum(x * _sf). Write congress.sum_error((x, _gid, ''x'')) for a column, or congress.sum_error((x, _gid)) for any expression.';

-- Users' views that were made while sum_error took a congress.observation call this. Under that
-- name it would make every call ambiguous.
CREATE OR REPLACE AGGREGATE congress.observation_sum_error(congress.observation) (
    SFUNC = array_append, STYPE = congress.observation[], FINALFUNC = congress.sum_error_final, PARALLEL = RESTRICTED
);
COMMENT ON AGGREGATE congress.observation_sum_error(congress.observation) IS 'The same as congress.sum_error((x, _gid)).';
