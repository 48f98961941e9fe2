{{- /* One flight with a delay of $1, between the airports at places $2 and $3 of a list. */ -}}
INSERT INTO {{ident .Table}} (departed, delay, distance, origin, destination)
VALUES (now(), $1, 500, ({{literal .Airports}}::text[])[$2], ({{literal .Airports}}::text[])[$3])
