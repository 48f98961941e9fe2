SELECT number, cells, retired, loose, greatest(rest_until - clock_timestamp(), '0'), clock_timestamp() - scanned_at
FROM {{.}} ORDER BY number
