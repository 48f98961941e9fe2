-- Profit on green parts, by the supplier's nation and year.
SELECT nation, year, sum(margin) AS profit
FROM (
    SELECT n_name AS nation, extract(year FROM o_orderdate) AS year,
           l_extendedprice * (1 - l_discount) - ps_supplycost * l_quantity AS margin
    FROM part, supplier, lineitem, partsupp, orders, nation
    WHERE l_partkey = p_partkey AND l_suppkey = s_suppkey AND ps_partkey = l_partkey AND ps_suppkey = l_suppkey
      AND o_orderkey = l_orderkey AND n_nationkey = s_nationkey AND p_name LIKE '%green%'
) AS sales
GROUP BY nation, year
ORDER BY nation, year DESC
