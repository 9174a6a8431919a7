-- The tables that ent does not manage. Times are microseconds since 1970, in UTC.

-- One row, locked by every write, so that journal numbers follow commit order with no gaps.
CREATE TABLE IF NOT EXISTS journal_head (
  id      INTEGER PRIMARY KEY,
  epoch   INTEGER NOT NULL,
  seq     INTEGER NOT NULL, -- the newest entry
  trimmed INTEGER NOT NULL, -- the newest entry that is gone
  bytes   INTEGER NOT NULL  -- the size of all that are left
);

CREATE TABLE IF NOT EXISTS journal (
  seq        INTEGER PRIMARY KEY,
  realm_id   INTEGER NOT NULL,
  topic      TEXT    NOT NULL,
  written_at INTEGER NOT NULL,
  payload    BLOB    NOT NULL
);

-- How far each durable reader has come. The journal is never trimmed past the least of them.
CREATE TABLE IF NOT EXISTS journal_readers (
  name  TEXT PRIMARY KEY,
  seq   INTEGER NOT NULL, -- the last entry that it has read whole
  items INTEGER NOT NULL  -- how much of the next it has read
);

-- The live state of each point when it was last sealed.
CREATE TABLE IF NOT EXISTS point_states (
  point_id INTEGER PRIMARY KEY REFERENCES points (id) ON DELETE CASCADE,
  state    BLOB NOT NULL
);

-- History. The chunks of one point never overlap in time.
CREATE TABLE IF NOT EXISTS chunks (
  point_id    INTEGER NOT NULL REFERENCES points (id) ON DELETE CASCADE,
  realm_id    INTEGER NOT NULL,
  first_at    INTEGER NOT NULL,
  last_at     INTEGER NOT NULL,
  samples     INTEGER NOT NULL,
  downsampled INTEGER NOT NULL, -- 1 if a retention policy has made them
  least       DOUBLE PRECISION, -- these three are null unless every sample is a number or a boolean
  most        DOUBLE PRECISION,
  total       DOUBLE PRECISION,
  data        BLOB    NOT NULL,
  PRIMARY KEY (point_id, last_at)
);

-- The Idempotency-Keys in use.
CREATE TABLE IF NOT EXISTS idempotency_keys (
  id         TEXT PRIMARY KEY, -- a hash of the caller and the key
  attempt    TEXT    NOT NULL, -- names the one run that may write under it
  expires_at INTEGER NOT NULL,
  record     BLOB    NOT NULL  -- encrypted: a hash of the request, and the reply once there is one
);
CREATE INDEX IF NOT EXISTS idempotency_keys_expires_at ON idempotency_keys (expires_at);
