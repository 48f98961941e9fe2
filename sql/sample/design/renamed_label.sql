-- Today's name of the enum label $1, or its old name $2 if its type still has a label so named.
SELECT coalesce((SELECT e.enumlabel::text FROM pg_enum e
                 WHERE e.oid = $1 AND NOT EXISTS (SELECT FROM pg_enum WHERE enumtypid = e.enumtypid AND enumlabel = $2::text)), $2::text)
