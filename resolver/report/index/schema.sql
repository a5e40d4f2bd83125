-- Deleting a Work cascades to its rows, and triggers keep the totals that make the page quick.
CREATE TABLE about (identity TEXT NOT NULL);
INSERT INTO about VALUES (lower(hex(randomblob(8))));

CREATE TABLE works (id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, name TEXT UNIQUE, number_text TEXT);

CREATE TABLE counts (
    work INTEGER REFERENCES works ON DELETE CASCADE,
    code TEXT, scheme TEXT, source TEXT, hour INTEGER, findings INTEGER,
    PRIMARY KEY (work, code, scheme)
) WITHOUT ROWID;

CREATE TABLE count_totals (
    code TEXT, scheme TEXT, source TEXT, hour INTEGER, findings INTEGER,
    PRIMARY KEY (code, scheme, source, hour)
) WITHOUT ROWID;

CREATE TRIGGER count_added AFTER INSERT ON counts BEGIN
    INSERT INTO count_totals VALUES (new.code, new.scheme, new.source, new.hour, new.findings)
    ON CONFLICT DO UPDATE SET findings = findings + new.findings;
END;

CREATE TRIGGER count_removed AFTER DELETE ON counts BEGIN
    UPDATE count_totals SET findings = findings - old.findings
    WHERE (code, scheme, source, hour) = (old.code, old.scheme, old.source, old.hour);
    DELETE FROM count_totals
    WHERE (code, scheme, source, hour) = (old.code, old.scheme, old.source, old.hour) AND findings = 0;
END;

-- The newest finding for each label of each task.
CREATE TABLE headings (id INTEGER PRIMARY KEY, task TEXT, heading TEXT, finding BLOB, UNIQUE (task, heading));

CREATE TABLE entries (
    work INTEGER REFERENCES works ON DELETE CASCADE,
    heading INTEGER, task TEXT, code TEXT, scheme TEXT, source TEXT, leads INTEGER, place TEXT,
    text TEXT, own_text TEXT,
    PRIMARY KEY (work, heading)
) WITHOUT ROWID;

CREATE INDEX entries_by_heading ON entries (heading, source);

-- A search reads these in place of the entries, except for Works whose own number has one of its words.
CREATE TABLE entry_totals (
    task TEXT, source TEXT, text TEXT, code TEXT, scheme TEXT, leads INTEGER, own_text AS (''),
    PRIMARY KEY (task, source, text)
) WITHOUT ROWID;

CREATE TRIGGER entry_added AFTER INSERT ON entries WHEN new.leads BEGIN
    INSERT INTO entry_totals VALUES (new.task, new.source, new.text, new.code, new.scheme, 1)
    ON CONFLICT DO UPDATE SET leads = leads + 1;
END;

CREATE TRIGGER entry_removed AFTER DELETE ON entries BEGIN
    UPDATE entry_totals SET leads = leads - old.leads
    WHERE (task, source, text) = (old.task, old.source, old.text);
    DELETE FROM entry_totals WHERE (task, source, text) = (old.task, old.source, old.text) AND leads = 0;
    DELETE FROM headings WHERE id = old.heading AND NOT EXISTS (SELECT 1 FROM entries WHERE heading = old.heading);
END;
