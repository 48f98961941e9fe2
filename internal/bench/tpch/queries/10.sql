-- The customers who returned the most in one quarter.
SELECT c_custkey, c_name, sum(l_extendedprice * (1 - l_discount)) AS returned, c_acctbal, n_name, c_address, c_phone
FROM customer, orders, lineitem, nation
WHERE o_custkey = c_custkey AND l_orderkey = o_orderkey AND n_nationkey = c_nationkey
  AND l_returnflag = 'R' AND o_orderdate >= date '1993-10-01' AND o_orderdate < date '1994-01-01'
GROUP BY c_custkey, c_name, c_acctbal, c_phone, n_name, c_address
ORDER BY returned DESC
LIMIT 20
