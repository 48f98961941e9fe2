-- Statements that drop a sample's queues and what is made from them. Triggers stay, since to drop
-- one locks readers out of its table.
SELECT CASE relkind WHEN 'v' THEN 'DROP VIEW ' || oid::regclass
                    WHEN 'r' THEN 'DROP TABLE ' || oid::regclass
                    ELSE 'DROP TYPE ' || oid::regclass || ' CASCADE' END
FROM pg_class
WHERE relnamespace = to_regnamespace($1) AND relname ~ '^(lag|(queue|change)(_\d+)?)$'
ORDER BY relkind DESC
