-- Yearly revenue from orders far smaller than is usual for their part.
SELECT sum(l_extendedprice) / 7.0 AS yearly
FROM lineitem, part
WHERE p_partkey = l_partkey AND p_brand = 'Brand#23' AND p_container = 'MED BOX'
  AND l_quantity < (SELECT 0.2 * avg(usual.l_quantity) FROM lineitem AS usual WHERE usual.l_partkey = p_partkey)
