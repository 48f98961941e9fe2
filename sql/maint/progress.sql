SELECT generation, format, state, coalesce(stale_reason, ''), population, strata, drift, coalesce(shortage, ''),
       clock_timestamp() - coalesce(scanned_at, created_at), scan_time, coalesce(rest_until > clock_timestamp(), false),
       clock_timestamp() - coalesce(built_at, created_at), last_error IS NOT NULL OR stalled, emptied,
       coalesce((design -> 'leaves')::boolean, false)
FROM congress.samples WHERE id = $1
