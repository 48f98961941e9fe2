{{- /* Whether to keep a row r: it is below its stratum's threshold, has none yet, or is in a tail. */ -}}
NOT EXISTS (SELECT FROM {{.Own "seen"}} s
            WHERE s._threshold IS NOT NULL AND {{.SameStratum "r" "s"}} AND r._priority >= s._threshold
              AND NOT {{.Tails.Projected}})
