{{- /* A copy of every Nth flight, with no foreign keys. The flights are from the first half of 2001. */ -}}
CREATE TABLE {{ident .Name}} (LIKE flights INCLUDING IDENTITY){{if .Partitioned}} PARTITION BY RANGE (departed){{end}};
{{if .Partitioned}}
DO $$
BEGIN
    FOR month IN 1..6 LOOP
        EXECUTE format('CREATE TABLE %I PARTITION OF %I FOR VALUES FROM (%L) TO (%L)',
            {{literal .Name}} || '_' || month, {{literal .Name}}, make_date(2001, month, 1),
            CASE WHEN month < 6 THEN make_date(2001, month + 1, 1) ELSE 'infinity' END);
    END LOOP;
END
$$;
{{end}}
INSERT INTO {{ident .Name}} (departed, delay, distance, origin, destination)
SELECT departed, delay, distance, origin, destination FROM flights WHERE id % {{.Every}} = 0;
{{if not .Keyless}}
ALTER TABLE {{ident .Name}} ADD PRIMARY KEY (id{{if .Partitioned}}, departed{{end}});
{{end}}
