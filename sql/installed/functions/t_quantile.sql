-- The t for which a value of Student's distribution lies within ±t with the given probability, to
-- about five digits. df need not be whole; below one there is no interval, and t is NULL.
CREATE OR REPLACE FUNCTION congress.t_quantile(confidence float8, df float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    a float8; b float8; c float8; d float8; x float8; y float8; t float8;
BEGIN
    IF df > 1e9 OR NOT (confidence > 1e-9 AND confidence < 1) THEN
        RETURN congress.z_quantile(confidence) * CASE df WHEN 'NaN' THEN df ELSE 1 END;
    ELSIF df < 1 + 1e-9 THEN
        RETURN CASE WHEN df > 1 - 1e-9 THEN 1 / tan(pi() / 2 * (1 - confidence)) END;
    ELSIF abs(df - 2) < 1e-9 THEN
        RETURN confidence * sqrt(2 / ((1 - confidence) * (1 + confidence)));
    END IF;

    -- Hill's algorithm 396: an expansion about the normal quantile, or one for the far tail.
    a := 1 / (df - 0.5);
    b := 48 / (a * a);
    c := ((20700 * a / b - 98) * a - 16) * a + 96.36;
    d := ((94.5 / (b + c) - 3) / b + 1) * sqrt(a * pi() / 2) * df;
    y := (d * (1 - confidence)) ^ (2 / df);
    IF y > 0.05 + a OR confidence < 0.5 THEN
        x := -congress.z_quantile(confidence);
        y := x * x;
        c := (((0.05 * d * x - 5) * x - 7) * x - 2) * x + b + c
             + CASE WHEN df < 5 THEN 0.3 * (df - 4.5) * (x + 0.6) ELSE 0 END;
        y := a * ((((((0.4 * y + 6.3) * y + 36) * y + 94.5) / c - y - 3) / b + 1) * x) ^ 2;
        t := sqrt(df * 2 * sinh(y / 2) * exp(y / 2)); -- exp(y) − 1, without cancellation
    ELSE
        t := sqrt(df * (((1 / (((df + 6) / (df * y) - 0.089 * d - 0.822) * (df + 2) * 3) + 0.5 / (df + 4)) * y - 1)
                        * (df + 1) / (df + 2) + 1 / y));
    END IF;
    IF df >= 3 THEN
        RETURN t;
    END IF;

    -- Below three degrees Hill's value is only a start for Newton's method on ln t. The probability
    -- is an incomplete beta function, summed from whichever end converges faster.
    DECLARE
        density float8; term float8; series float8; step float8;
    BEGIN
        a := df / 2 + 4;
        c := sqrt(a / pi()) * exp((-0.125 + (1 / 192.0 - 1 / (640 * a * a)) / (a * a)) / a) -- 1 / B(df/2, 1/2)
             * df * (df + 2) * (df + 4) * (df + 6) / ((df + 1) * (df + 3) * (df + 5) * (df + 7));
        FOR attempt IN 1..10 LOOP
            x := df / (df + t * t);
            y := t * t / (df + t * t);
            density := 2 * c * x ^ (df / 2) * sqrt(y);
            b := CASE WHEN x < y THEN df / 2 ELSE 0.5 END;
            term := 1;
            series := 1;
            FOR k IN 1..60 LOOP
                term := term * least(x, y) * (df / 2 - 0.5 + k) / (b + k);
                series := series + term;
                EXIT WHEN term < 1e-8;
            END LOOP;
            step := CASE WHEN x < y THEN series / df * ln(density * series / df / (1 - confidence))
                         ELSE series * ln(confidence / (density * series)) END;
            t := t * exp(step);
            EXIT WHEN abs(step) < 1e-3;
        END LOOP;
    END;
    RETURN t;
END
$$;
