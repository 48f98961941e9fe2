All rows of {{.Percent}} of the values of {{.Unit.Text}} in {{.Table}}, kept by congressd. Each row stands for _sf rows of the table, and _unit tells the units apart. Rows of one unit are not independent, so the error aggregates refuse this view; "congressd query" gives errors that follow the units.

SELECT count(DISTINCT {{.Unit.SQL}}) * max(_sf) FROM {{.ViewText}};
