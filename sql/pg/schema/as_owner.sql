-- What an administrator's upgrade makes must belong to the role that owns the rest.
DO $as_owner$
BEGIN
  PERFORM set_config('role', pg_get_userbyid(relowner), true)
  FROM pg_class
  WHERE oid = 'congress.schema_migrations'::regclass
    AND pg_get_userbyid(relowner) <> current_user AND pg_has_role(relowner, 'USAGE');
END
$as_owner$;
