-- One nation's suppliers who alone held up an order that they shared with others.
SELECT s_name, count(*) AS held_up
FROM supplier, lineitem AS late, orders, nation
WHERE late.l_suppkey = s_suppkey AND o_orderkey = late.l_orderkey AND n_nationkey = s_nationkey
  AND n_name = 'SAUDI ARABIA' AND o_orderstatus = 'F' AND late.l_receiptdate > late.l_commitdate
  AND EXISTS (SELECT FROM lineitem AS other WHERE other.l_orderkey = late.l_orderkey AND other.l_suppkey <> late.l_suppkey)
  AND NOT EXISTS (
      SELECT FROM lineitem AS other
      WHERE other.l_orderkey = late.l_orderkey AND other.l_suppkey <> late.l_suppkey
        AND other.l_receiptdate > other.l_commitdate)
GROUP BY s_name
ORDER BY held_up DESC, s_name
LIMIT 100
