-- Format 2. Values are encoded as in the Redis store. Instants are microseconds since 1970.

CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);

-- The record. All else can be computed again from these.
CREATE TABLE feeds ( -- A row for each of a feed's transactions.
  id INTEGER PRIMARY KEY,
  identity TEXT NOT NULL,
  what TEXT NOT NULL, -- A JSON list of the files, or of what else sent the events.
  fed_at INTEGER NOT NULL,
  is_finished INTEGER NOT NULL,
  first_event INTEGER NOT NULL,
  events INTEGER NOT NULL, -- Without the withdrawals.
  sheets BLOB, -- How its sheets were named and read.
  author TEXT -- A token's name or a local user's. NULL for what was fed in format 1.
);
CREATE TABLE events (
  id INTEGER PRIMARY KEY,
  feed INTEGER REFERENCES feeds, -- NULL for the wall clock's own.
  file TEXT,
  line INTEGER,
  raw BLOB NOT NULL,
  origin INTEGER NOT NULL, -- 0 for a log, 1 for a sheet, 2 for the withdrawal of a bid gone from a sheet.
  is_undone INTEGER NOT NULL,
  counted BLOB -- A sheet's event as it counts, if it was given another version.
);
CREATE TABLE rejections (
  id INTEGER PRIMARY KEY,
  event INTEGER NOT NULL UNIQUE REFERENCES events,
  rejected_at INTEGER NOT NULL,
  is_unreadable INTEGER NOT NULL, -- If not, the ledger refused it for what other events had said.
  message BLOB NOT NULL,
  stands INTEGER NOT NULL DEFAULT 1 -- 0 once what it contradicted is undone.
);

-- The books.
CREATE TABLE market (name BLOB PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE prices (hour INTEGER PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE totals (customer TEXT PRIMARY KEY, value BLOB NOT NULL);
-- Customers whose every event was undone, and the last numbers of their messages.
CREATE TABLE departed (
  customer TEXT PRIMARY KEY,
  changes INTEGER NOT NULL,
  alerts INTEGER NOT NULL,
  credit_changes INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE facts (
  customer TEXT NOT NULL,
  name BLOB NOT NULL,
  value BLOB NOT NULL,
  PRIMARY KEY (customer, name)
);
CREATE TABLE positions (
  hour INTEGER NOT NULL,
  customer TEXT NOT NULL,
  bid_id TEXT NOT NULL,
  is_open INTEGER NOT NULL, -- Whether its slot is.
  value BLOB NOT NULL,
  pool TEXT, -- Which of the hour's slots, if that is open and pooled.
  PRIMARY KEY (hour, customer, bid_id)
);
CREATE INDEX open_positions ON positions (customer, hour, pool) WHERE is_open;
CREATE TABLE open_rejections (
  customer TEXT NOT NULL,
  id TEXT NOT NULL,
  value BLOB NOT NULL,
  PRIMARY KEY (customer, id)
);
CREATE TABLE verdicts (
  customer TEXT NOT NULL,
  batch_id TEXT NOT NULL,
  value BLOB NOT NULL,
  PRIMARY KEY (customer, batch_id)
);

-- A run of one customer's changes or alerts, from one transaction.
CREATE TABLE messages (
  id INTEGER PRIMARY KEY,
  topic TEXT NOT NULL,
  customer TEXT NOT NULL,
  packed BLOB NOT NULL
);
CREATE INDEX messages_by_customer ON messages (topic, customer, id);

-- What a sheet last said of each fact, by which an edit is told from a repeat.
CREATE TABLE sheet_facts (
  fact TEXT PRIMARY KEY, -- A JSON list: the customer, the type of event, and what it names.
  content BLOB, -- A digest. NULL if whatever the sheet says next is news.
  events BLOB NOT NULL, -- As they were counted, a line each.
  is_renumbered INTEGER NOT NULL,
  live_in TEXT -- For a bid, the sheet from which it would be missed.
);
CREATE INDEX sheet_bids ON sheet_facts (live_in) WHERE live_in IS NOT NULL;
