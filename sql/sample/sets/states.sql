SELECT number, cells, retired, loose, greatest(rest_until - clock_timestamp(), '0') FROM {{.}} ORDER BY number
