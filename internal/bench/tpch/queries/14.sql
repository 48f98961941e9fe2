-- The share of a month's revenue that came from promotions.
SELECT 100.00 * sum(CASE WHEN p_type LIKE 'PROMO%' THEN l_extendedprice * (1 - l_discount) ELSE 0 END)
              / sum(l_extendedprice * (1 - l_discount)) AS promoted
FROM lineitem, part
WHERE p_partkey = l_partkey AND l_shipdate >= date '1995-09-01' AND l_shipdate < date '1995-10-01'
