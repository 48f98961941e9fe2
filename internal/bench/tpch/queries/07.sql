-- Trade between two nations, by direction and year.
SELECT seller, buyer, year, sum(volume) AS revenue
FROM (
    SELECT origin.n_name AS seller, market.n_name AS buyer, extract(year FROM l_shipdate) AS year,
           l_extendedprice * (1 - l_discount) AS volume
    FROM supplier, lineitem, orders, customer, nation AS origin, nation AS market
    WHERE l_suppkey = s_suppkey AND o_orderkey = l_orderkey AND c_custkey = o_custkey
      AND origin.n_nationkey = s_nationkey AND market.n_nationkey = c_nationkey
      AND (origin.n_name = 'FRANCE' AND market.n_name = 'GERMANY' OR origin.n_name = 'GERMANY' AND market.n_name = 'FRANCE')
      AND l_shipdate BETWEEN date '1995-01-01' AND date '1996-12-31'
) AS trade
GROUP BY seller, buyer, year
ORDER BY seller, buyer, year
