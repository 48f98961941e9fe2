{{- /* The times at which to cut the queue into batches of about $1 rows, each with the rows left
after it. A transaction is placed by its last entry. One that changed a row after another had to
wait for it to commit, so this order is one in which they could have run. */ -}}
SELECT max(ended), min(remaining)::bigint
FROM (SELECT ended, sum(size) OVER (ORDER BY ended) AS done, sum(size) OVER () - sum(size) OVER (ORDER BY ended) AS remaining
      FROM (SELECT max(queued_at) AS ended, sum(size) AS size FROM {{.Entries}} AS queue GROUP BY xact) AS transactions) AS running
GROUP BY div(done - 1, $1::bigint)
ORDER BY 1
