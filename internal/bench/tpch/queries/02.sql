-- The cheapest European supplier of each brass part of one size.
SELECT s_acctbal, s_name, n_name, p_partkey, s_address
FROM part
JOIN partsupp ON ps_partkey = p_partkey
JOIN supplier ON s_suppkey = ps_suppkey
JOIN nation ON n_nationkey = s_nationkey
JOIN region ON r_regionkey = n_regionkey
WHERE p_size = 15 AND p_type LIKE '%BRASS' AND r_name = 'EUROPE'
  AND ps_supplycost = (
      SELECT min(offer.ps_supplycost)
      FROM partsupp AS offer
      JOIN supplier AS s ON s.s_suppkey = offer.ps_suppkey
      JOIN nation AS n ON n.n_nationkey = s.s_nationkey
      WHERE offer.ps_partkey = p_partkey AND n.n_regionkey = r_regionkey)
ORDER BY s_acctbal DESC, n_name, s_name, p_partkey
LIMIT 100
