-- Whether the table $1 has all its triggers with the prefix $2.
SELECT coalesce(string_agg(substr(tgname, length($2) + 1) || tgenabled::text, ' ' ORDER BY tgname) = congress.expected_triggers($3, $4), false)
FROM pg_trigger WHERE tgrelid = $1 AND starts_with(tgname, $2)
