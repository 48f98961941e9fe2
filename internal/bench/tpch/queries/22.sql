-- Well-off customers in some countries who have never ordered.
WITH chosen AS (
    SELECT c_custkey, left(c_phone, 2) AS country, c_acctbal
    FROM customer
    WHERE left(c_phone, 2) IN ('13', '17', '18', '23', '29', '30', '31')
)
SELECT country, count(*) AS customers, sum(c_acctbal) AS balance
FROM chosen
WHERE c_acctbal > (SELECT avg(c_acctbal) FROM chosen WHERE c_acctbal > 0)
  AND NOT EXISTS (SELECT FROM orders WHERE o_custkey = c_custkey)
GROUP BY country
ORDER BY country
