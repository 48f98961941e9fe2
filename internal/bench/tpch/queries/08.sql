-- One nation's share of a region's market for one type of part, by year.
SELECT year, sum(CASE WHEN seller = 'BRAZIL' THEN volume ELSE 0 END) / sum(volume) AS share
FROM (
    SELECT extract(year FROM o_orderdate) AS year, l_extendedprice * (1 - l_discount) AS volume, origin.n_name AS seller
    FROM part, supplier, lineitem, orders, customer, nation AS market, nation AS origin, region
    WHERE l_partkey = p_partkey AND l_suppkey = s_suppkey AND o_orderkey = l_orderkey AND c_custkey = o_custkey
      AND market.n_nationkey = c_nationkey AND r_regionkey = market.n_regionkey AND origin.n_nationkey = s_nationkey
      AND r_name = 'AMERICA' AND p_type = 'ECONOMY STEEL'
      AND o_orderdate BETWEEN date '1995-01-01' AND date '1996-12-31'
) AS sales
GROUP BY year
ORDER BY year
