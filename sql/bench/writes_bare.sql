-- The least that a trigger can do to keep a table's new rows.
CREATE TABLE bare_queue (LIKE flights);
CREATE FUNCTION bare_copy() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO bare_queue SELECT * FROM new_rows;
    RETURN NEW;
END
$$;
CREATE TRIGGER bare_copy AFTER INSERT ON bare REFERENCING NEW TABLE AS new_rows EXECUTE FUNCTION bare_copy();
