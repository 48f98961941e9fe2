-- Revenue from three kinds of part that went by air and were delivered by hand.
SELECT sum(l_extendedprice * (1 - l_discount)) AS revenue
FROM lineitem, part
WHERE p_partkey = l_partkey AND l_shipmode IN ('AIR', 'REG AIR') AND l_shipinstruct = 'DELIVER IN PERSON'
  AND (   p_brand = 'Brand#12' AND p_container LIKE 'SM%'  AND l_quantity BETWEEN 1 AND 11  AND p_size <= 5
       OR p_brand = 'Brand#23' AND p_container LIKE 'MED%' AND l_quantity BETWEEN 10 AND 20 AND p_size <= 10
       OR p_brand = 'Brand#31' AND p_container LIKE 'LG%'  AND l_quantity BETWEEN 20 AND 30 AND p_size <= 15)
