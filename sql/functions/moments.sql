-- {count, sum, sum of squared deviations from the mean}: the state that var_pop keeps.
CREATE OR REPLACE AGGREGATE congress.moments(float8) (
    SFUNC = float8_accum, STYPE = float8[], INITCOND = '{0,0,0}', PARALLEL = SAFE
);
