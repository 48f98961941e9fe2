-- {count, sum, sum of squared deviations} of the values that are not NULL, in one pass. It is the
-- state behind the server's own avg and var_pop, which do not give up their count.
CREATE OR REPLACE AGGREGATE congress.moments(float8) (
    SFUNC = float8_accum, STYPE = float8[], INITCOND = '{0,0,0}', COMBINEFUNC = float8_combine, PARALLEL = SAFE
);
