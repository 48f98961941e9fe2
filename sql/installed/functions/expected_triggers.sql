-- The triggers that a member of a captured table should have, as congress.member_state lists them.
CREATE OR REPLACE FUNCTION congress.expected_triggers(by_statement boolean, holds_rows boolean) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN NOT by_statement THEN 'rowA truncateA'
                WHEN holds_rows THEN 'deleteO insertO rowR truncateA updateO'
                ELSE 'deleteO insertO truncateA updateO' END
$$;
