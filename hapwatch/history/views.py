"""The views that users' SQL is written against. Columns may be added, never changed or removed."""

from sqlite_utils import Database

VIEWS = {
    "files": """
        SELECT f.path AS file, f.format, v.number AS version, v.time, v.origin, f.deleted
        FROM file f JOIN version v ON v.id = f.head""",
    "versions": """
        SELECT f.path AS file, v.number AS version, v.time, v.sha256, v.origin, v.owner,
            v.modified, v.size, v.content_id IS NULL AS pruned
        FROM version v JOIN file f ON f.id = v.file_id""",
    "changes": """
        SELECT f.path AS file, v.number AS version, v.time, v.origin, v.owner,
            c.kind, c.object_id AS id, c.name, c.change, c.field,
            json_extract(c.old, '$') AS old, json_extract(c.new, '$') AS new,
            c.derived, r.name AS rule, r.text AS rule_text
        FROM change c JOIN version v ON v.id = c.version_id JOIN file f ON f.id = v.file_id
        LEFT JOIN rule r ON r.id = c.rule_id WHERE NOT c.inherited""",
    "findings": """
        SELECT f.path AS file, n.code, n.rule, n.object, n.message, n.fixable,
            NULLIF(n.waived, '') AS waived, n.opened, n.closed
        FROM finding n JOIN file f ON f.id = n.file_id""",
}


def create_views(db: Database) -> None:
    for name, query in VIEWS.items():
        db.create_view(name, query, replace=True)
