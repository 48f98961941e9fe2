-- The thresholds outlast "counted", which is made anew if there are outliers.
CLOSE congress_pass;
INSERT INTO {{.Own "seen"}} ({{range .Groups}}{{.Name}}, {{end}}_threshold)
SELECT {{range .Groups}}{{.Name}}, {{end}}_threshold FROM {{.Own "counted"}};
