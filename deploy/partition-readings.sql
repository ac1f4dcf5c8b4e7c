-- Optional, PostgreSQL only: spread the readings over eight partitions by site.
-- Stop Timberwatch, then: psql --single-transaction --file deploy/partition-readings.sql
ALTER TABLE reading RENAME TO reading_whole;
CREATE TABLE reading (LIKE reading_whole INCLUDING ALL) PARTITION BY HASH (site);
DO $$ BEGIN
    FOR part IN 0..7 LOOP
        EXECUTE 'CREATE TABLE reading_' || part
            || ' PARTITION OF reading FOR VALUES WITH (MODULUS 8, REMAINDER ' || part || ')';
    END LOOP;
END $$;
INSERT INTO reading SELECT * FROM reading_whole;
DROP TABLE reading_whole;
