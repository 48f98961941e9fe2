NOT EXISTS (SELECT FROM {{.Own "seen"}} s
            WHERE s._threshold IS NOT NULL AND {{.SameStratum "r" "s"}} AND r._priority >= s._threshold)
