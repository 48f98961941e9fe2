-- Each temp_file_limit that a session in this database can start with: its role, if it is set for
-- one, whether it is set for this database, and its value. The server's own shows only where no
-- other applies to this session.
SELECT role, in_database, value
FROM (SELECT '', false, current_setting(name) FROM pg_settings
      WHERE name = 'temp_file_limit' AND source IN ('configuration file', 'command line', 'environment variable')
      UNION ALL
      (SELECT DISTINCT ON (s.setrole) coalesce(r.rolname::text, ''), s.setdatabase <> 0, split_part(setting, '=', 2)
       FROM pg_db_role_setting s
       CROSS JOIN unnest(s.setconfig) AS setting
       LEFT JOIN pg_roles r ON r.oid = s.setrole
       WHERE starts_with(setting, 'temp_file_limit=')
         AND s.setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
       ORDER BY s.setrole, s.setdatabase DESC)
     ) AS limits (role, in_database, value)
WHERE value !~ E'^\\s*-'
ORDER BY role, in_database
