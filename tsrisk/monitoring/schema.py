"""The store's format. A released step is never edited: a change is a new step, which is also the migration."""

APPLICATION_ID = 0x74737273  # "tsrs"


def _append_only(*tables: str) -> list[str]:
    return [
        f"CREATE TRIGGER keep_{table}_{change} BEFORE {change} ON {table} "
        f"BEGIN SELECT RAISE(ABORT, 'rows of {table} are never changed'); END"
        for table in tables
        for change in ("update", "delete")
    ]


# Step i takes a store from format i to format i + 1.
STEPS: list[tuple[str, ...]] = [
    (
        """CREATE TABLE runs (
            id INTEGER PRIMARY KEY, time TEXT NOT NULL, version TEXT NOT NULL, input TEXT NOT NULL,
            sha256 TEXT NOT NULL, policy TEXT NOT NULL, failures TEXT NOT NULL)""",
        """CREATE TABLE settings (
            id INTEGER PRIMARY KEY, run INTEGER NOT NULL, model TEXT NOT NULL)""",
        """CREATE TABLE revisions (
            id INTEGER PRIMARY KEY, series TEXT NOT NULL, revision INTEGER NOT NULL, run INTEGER NOT NULL,
            settings INTEGER NOT NULL, reason TEXT NOT NULL, kind TEXT NOT NULL, change TEXT NOT NULL, zone TEXT,
            state TEXT NOT NULL, UNIQUE (series, revision))""",
        """CREATE TABLE observations (
            revision INTEGER NOT NULL, position INTEGER NOT NULL, date TEXT NOT NULL, value REAL NOT NULL, loss REAL,
            run INTEGER NOT NULL, PRIMARY KEY (revision, position)) WITHOUT ROWID""",
        "CREATE INDEX observations_by_date ON observations (revision, date)",
        """CREATE TABLE forecasts (
            revision INTEGER NOT NULL, origin INTEGER NOT NULL, place INTEGER NOT NULL, method TEXT NOT NULL,
            level REAL NOT NULL, VaR REAL, VaR_lower REAL, VaR_upper REAL, ES REAL, ES_lower REAL, ES_upper REAL,
            mean REAL, volatility REAL, gamma REAL, k INTEGER, flags TEXT NOT NULL, backfilled INTEGER NOT NULL,
            run INTEGER NOT NULL, PRIMARY KEY (revision, origin, place)) WITHOUT ROWID""",
        """CREATE TABLE outcomes (
            revision INTEGER NOT NULL, origin INTEGER NOT NULL, place INTEGER NOT NULL, pit REAL,
            PRIMARY KEY (revision, origin, place)) WITHOUT ROWID""",
        """CREATE TABLE alerts (
            id INTEGER PRIMARY KEY, revision INTEGER NOT NULL, date TEXT NOT NULL, kind TEXT NOT NULL,
            severity TEXT NOT NULL, message TEXT NOT NULL, figures TEXT NOT NULL, closed TEXT,
            backfilled INTEGER NOT NULL, run INTEGER NOT NULL)""",
        "CREATE INDEX open_alerts ON alerts (revision) WHERE closed IS NULL",
        "CREATE INDEX alerts_by_run ON alerts (run)",
        *_append_only("runs", "settings", "observations", "forecasts", "outcomes"),
    ),
    (
        """CREATE TABLE measures (
            revision INTEGER NOT NULL, position INTEGER NOT NULL, above REAL, below REAL, given REAL,
            PRIMARY KEY (revision, position)) WITHOUT ROWID""",
        "ALTER TABLE runs ADD COLUMN note TEXT",  # NULL marks the runs of the first format
        *_append_only("measures"),
    ),
    (
        "ALTER TABLE revisions ADD COLUMN side TEXT NOT NULL DEFAULT 'long'",
        """UPDATE revisions SET side = 'short'
            WHERE settings IN (SELECT id FROM settings WHERE instr(model, '"position": "short"'))""",
        "ALTER TABLE forecasts ADD COLUMN VaR_mc_error REAL",
        "ALTER TABLE forecasts ADD COLUMN ES_mc_error REAL",
        """CREATE TABLE evidence (
            revision INTEGER NOT NULL, track TEXT NOT NULL, position INTEGER NOT NULL, evidence REAL NOT NULL,
            PRIMARY KEY (revision, track, position)) WITHOUT ROWID""",
        """CREATE TABLE acknowledgements (
            alert INTEGER NOT NULL, run INTEGER NOT NULL, user TEXT NOT NULL, comment TEXT NOT NULL)""",
        "CREATE TABLE posts (alert INTEGER PRIMARY KEY, sent TEXT)",
        "ALTER TABLE outcomes ADD COLUMN loss REAL",
        "CREATE TABLE lines (id INTEGER PRIMARY KEY, sha256 TEXT NOT NULL UNIQUE, positions TEXT NOT NULL)",
        """CREATE TABLE holdings (
            revision INTEGER NOT NULL, origin INTEGER NOT NULL, evening TEXT NOT NULL, lines INTEGER NOT NULL,
            PRIMARY KEY (revision, origin)) WITHOUT ROWID""",
        *_append_only("evidence", "acknowledgements", "lines", "holdings"),
    ),
]
