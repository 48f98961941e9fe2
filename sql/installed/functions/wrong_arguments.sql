-- The calls that people try first exist only to show the right form. They fail on the first row,
-- or at the end if there is none.
CREATE OR REPLACE FUNCTION congress.wrong_arguments(state float8) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING
        MESSAGE = 'an error aggregate takes one argument, which includes the stratum',
        HINT = 'Write congress.sum_error((x, _gid)), congress.sum_error((x, _gid, ''x'')) or the same for avg_error, with two pairs of parentheses, or congress.count_error(_gid).';
END
$$;

CREATE OR REPLACE FUNCTION congress.wrong_arguments(state float8, x float8) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS 'SELECT congress.wrong_arguments(state)';
CREATE OR REPLACE FUNCTION congress.wrong_arguments(state float8, x float8, gid float8) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS 'SELECT congress.wrong_arguments(state)';

CREATE OR REPLACE AGGREGATE congress.count_error(*) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.sum_error(float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.avg_error(float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.sum_error(float8, float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
CREATE OR REPLACE AGGREGATE congress.avg_error(float8, float8) (
    SFUNC = congress.wrong_arguments, STYPE = float8, FINALFUNC = congress.wrong_arguments
);
