-- Five copies of a third of the flights, with the primary key but as yet no foreign keys.
CREATE TABLE plain (LIKE flights INCLUDING ALL);
INSERT INTO plain (departed, delay, distance, origin, destination)
SELECT departed, delay, distance, origin, destination FROM flights WHERE id % 3 = 0;

CREATE TABLE sampled (LIKE flights INCLUDING ALL);
CREATE TABLE measured (LIKE flights INCLUDING ALL);
CREATE TABLE parted (LIKE flights INCLUDING ALL) PARTITION BY RANGE (id);
CREATE TABLE parted_all PARTITION OF parted DEFAULT;
INSERT INTO sampled (departed, delay, distance, origin, destination)
SELECT departed, delay, distance, origin, destination FROM plain;
INSERT INTO measured (departed, delay, distance, origin, destination)
SELECT departed, delay, distance, origin, destination FROM plain;
INSERT INTO parted (departed, delay, distance, origin, destination)
SELECT departed, delay, distance, origin, destination FROM plain;

CREATE TABLE bare (LIKE flights INCLUDING ALL);
INSERT INTO bare (departed, delay, distance, origin, destination)
SELECT departed, delay, distance, origin, destination FROM plain;
CREATE TABLE bare_queue (LIKE flights);
CREATE FUNCTION bare_copy() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO bare_queue SELECT * FROM new_rows;
    RETURN NEW;
END
$$;
CREATE TRIGGER bare_copy AFTER INSERT ON bare REFERENCING NEW TABLE AS new_rows EXECUTE FUNCTION bare_copy();
