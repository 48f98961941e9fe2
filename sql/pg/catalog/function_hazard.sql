-- Why an expression cannot be run, if one of the functions in $1 is another role's to change.
SELECT coalesce(min(format('function %s belongs to role %s, which could change it to run code as this role; '
                           'connect as %2$s, or give the function to this role', p.oid::regprocedure, p.proowner::regrole)), '')
FROM unnest($1::text[]) AS signature
JOIN pg_proc p ON p.oid = to_regprocedure(signature)
WHERE NOT pg_has_role(p.proowner, current_user, 'USAGE')
