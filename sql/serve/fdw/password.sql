-- Moves the password from the temporary table into the user mapping. It stands in no statement that
-- the server could log, and a failure is raised anew so that its context does not quote it either.
DO $$
DECLARE
    given record;
BEGIN
    SELECT * INTO given FROM pg_temp.congress_mapping;
    EXECUTE format('DROP USER MAPPING FOR CURRENT_USER SERVER %I', given.server);
    EXECUTE format('CREATE USER MAPPING FOR CURRENT_USER SERVER %I OPTIONS (user %L, password %L)',
                   given.server, session_user, given.password);
EXCEPTION WHEN OTHERS OR query_canceled THEN
    RAISE USING ERRCODE = SQLSTATE, MESSAGE = SQLERRM;
END
$$
