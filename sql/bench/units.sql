-- distinct_users
SELECT date_trunc('week', at) AS week, count(DISTINCT user_id) AS users FROM events GROUP BY 1 ORDER BY 1;

-- three_step_funnel
WITH searched AS (
    SELECT user_id, min(at) AS at FROM events WHERE kind = 'search' GROUP BY 1
), carted AS (
    SELECT user_id, min(e.at) AS at FROM events e JOIN searched s USING (user_id) WHERE e.kind = 'cart' AND e.at > s.at GROUP BY 1
), bought AS (
    SELECT user_id, min(e.at) AS at FROM events e JOIN carted c USING (user_id) WHERE e.kind = 'purchase' AND e.at > c.at GROUP BY 1
)
SELECT count(s.user_id) AS searched, count(c.user_id) AS carted, count(b.user_id) AS bought
FROM searched s LEFT JOIN carted c USING (user_id) LEFT JOIN bought b USING (user_id);

-- retention_table
WITH cohorts AS (
    SELECT user_id, date_trunc('month', min(at)) AS cohort FROM events GROUP BY 1
)
SELECT c.cohort, date_trunc('month', e.at) AS month, count(DISTINCT e.user_id) AS users
FROM cohorts c JOIN events e USING (user_id) GROUP BY 1, 2 ORDER BY 1, 2;

-- revenue_per_user
SELECT device, avg(spent) AS spent FROM (SELECT user_id, device, coalesce(sum(revenue), 0) AS spent FROM events GROUP BY 1, 2) AS users GROUP BY 1;
